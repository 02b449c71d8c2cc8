"""What the bank of kernels keeps, and which powers share a set."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from megn_lib import (
    Amplifier,
    Ccdm,
    Channel,
    Gaussian,
    InputError,
    Link,
    Pump,
    Roadm,
    Span,
    System,
    compute_kernels,
    predict,
)
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels import memo as memo_module
from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.kernels.band import plan_band
from megn_lib.kernels.bank import KernelBank
from megn_lib.kernels.memo import Memo, bytes_held
from megn_lib.link.function import link_function, on_grid
from megn_lib.link.medium import Medium, Stretch
from megn_lib.model.bands import kernel_requests
from megn_lib.model.first_order import FirstOrder

SHAPED = Ccdm(blocklength=40, mapping=4)
PUMPED = Link.uniform(spans=3, pumps=[Pump(206, 300)])


class Lazy:
    def __init__(self, number):
        self.number = number


def test_the_memo_is_bounded_in_bytes_even_by_what_results_gather_later(monkeypatch):
    for name, value in {"MOST_BYTES": 1e6, "CALLS_BETWEEN_TRIMS": 5, "WORK_PER_TRIM": 0}.items():
        monkeypatch.setattr(memo_module, name, value)
    memo = Memo()
    first, always = memo(Lazy, 0), memo(Lazy, -1)
    for number in range(100):
        memo.trim()
        memo(Lazy, number).cached = np.zeros(10_000)
        assert memo(Lazy, -1) is always
    assert 1e6 < bytes_held(memo, set()) < 2e6
    assert memo(Lazy, 0) is not first


def test_threads_that_share_a_memo_get_one_result(monkeypatch):
    monkeypatch.setattr(memo_module, "WORK_PER_TRIM", 0)
    memo = Memo()

    def work(_):
        return [memo.trim() or memo(Lazy, number) for number in range(1000)]

    with ThreadPoolExecutor(4) as pool:
        one, *others = pool.map(work, range(4))
    assert all(results == one for results in others)


def test_twelve_powers_on_a_pumped_link_share_their_kernels():
    bank, system = KernelBank(), System.of(PUMPED, SHAPED)
    by_power = [kernel_requests(bank, system.with_values(launch_power_dbm=p)) for p in range(-6, 6)]
    assert len(set().union(*by_power)) == len(by_power[0]) <= 9


@pytest.mark.parametrize(
    ("link", "power_w"),
    [
        (PUMPED, 7e-3),
        (Link.uniform(spans=4, amplifier=Amplifier(kind="flat", max_output_dbm=-15)), 3e-5),
        (Link.uniform(spans=3, roadm=Roadm(output_power_dbm=-35), amplifier="flat"), 1e-4),
    ],
    ids=["depleted pump", "saturating", "noisy ROADMs"],
)
def test_the_nodes_of_a_range_give_what_the_power_itself_would(link, power_w):
    slots, signals = System.of(link, SHAPED).slots, [compute_covariances(SHAPED)]
    bank = KernelBank(window=8, resolution=0.25)
    fast, slow = (plan_band(link, slots, [0], power_w, exact, usual_w=1e-3) for exact in (0, 1))
    assert slow.own_media[0] not in fast.own_media
    ours, judge = (FirstOrder(bank, band, 0, signals, 0).eta("refined") for band in (fast, slow))
    assert ours == pytest.approx(judge, rel=5e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_link_function_of_unlike_spans_is_the_same_on_a_grid(seed):
    random = np.random.default_rng(seed)
    shapes = [(), ((4.0, 1.2), (8.0, -0.3), (0.0, 0.1), (-4.0, 1e-3))]
    spans = [
        Stretch(random.uniform(-0.01, 0.03), 4.0 * (n > 0), random.uniform(0, 99), shapes[n % 2])
        for n in range(12)
    ]
    medium = Medium(32, 0, tuple(spans))
    medium = medium.back_propagated(3, 0.8) if seed % 2 else medium
    expected = link_function(medium, -0.3 + 2e-4 * np.arange(5000))
    ours = on_grid(medium, -0.3, 2e-4, 5000)
    assert ours.dtype == np.complex64
    assert ours == pytest.approx(expected, abs=2e-5 * np.abs(expected).max())


@pytest.mark.parametrize(("count", "rate_gbd"), [(401, 32), (40, 8)])
def test_too_many_subcarriers_are_refused_before_any_kernel(monkeypatch, count, rate_gbd):
    monkeypatch.setattr("megn_lib.kernels.bank.compute_request", pytest.fail)
    comb = Channel.comb(SHAPED, count=count, spacing_ghz=1.25 * rate_gbd)
    with pytest.raises(InputError, match="fewer subcarriers"):
        predict(Link(symbol_rate_gbd=rate_gbd), comb, subcarriers=64)


@pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")
def test_behind_a_fixed_gain_the_nli_is_that_of_the_power_which_the_fibre_gets():
    booster = Amplifier(kind="flat", gain_db=20)
    link = Link(spans=[Span(length_km=60, roadm=Roadm(output_power_dbm=-20, booster=booster))])
    plain = predict(Link(spans=[Span(length_km=60)]), Gaussian(), launch_power_dbm=0).eta["gn"]
    for dbm in (-50, -12, 0, 20):
        eta = predict(link, Gaussian(), launch_power_dbm=dbm).eta["gn"]
        assert eta * 10 ** (dbm / 5) == pytest.approx(plain, rel=1e-3)


def test_steps_of_no_strength_leave_even_the_strongest_mixing_as_it_is():
    link = Link.uniform(spans=40, dispersion_ps_per_nm_km=0.02)
    comb = [Channel(signal=SHAPED, offset_ghz=50 * n, relative_power_db=15 * n) for n in range(3)]
    slots = [part for slot in System.of(link, comb, subcarriers=2).slots for part in slot.split()]
    band = plan_band(link, slots, [0, 1], 1e-6)
    stepped = BackPropagated(band, (0, 1), 1, 0.0, Memo())
    assert stepped.eta(0) == pytest.approx(band.multi_channel.eta(0))


def test_kernels_that_have_been_used_can_go_to_another_process():
    kernels = compute_kernels(Link.uniform(spans=1), memory=4, window=4, resolution=0.25)
    eta = predict(kernels, Gaussian()).eta
    assert predict(pickle.loads(pickle.dumps(kernels)), Gaussian()).eta == eta


def test_a_slope_that_the_raman_peak_replaces_does_not_choose_the_nodes():
    def nodes(slope):
        link = Link.uniform(spans=2, raman_peak_gain_per_w_km=4, raman_slope_per_w_km_thz=slope)
        slots = System.of(link, Channel.comb(SHAPED, count=9, spacing_ghz=1000)).slots
        return plan_band(link, slots, [8], 2.5e-3).pairs

    assert nodes(0.028) == nodes(0)
