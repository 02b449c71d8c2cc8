"""Digital subcarriers, and the four-wave mixing between them."""

import numpy as np
import pytest
from judge import ShaperMoments, exact_eta
from support import reference_cases, transmission_of

from megn_lib import (
    Amplifier,
    Ccdm,
    Channel,
    Constellation,
    Gaussian,
    InputError,
    Link,
    Pump,
    Span,
    predict,
    predict_channels,
    simulate,
    simulate_symbols,
)
from megn_lib.kernels import islands

pytestmark = pytest.mark.filterwarnings("ignore:.*memory of 50:megn_lib.MegnWarning")
QPSK = Constellation.qam(4)
NARROW = Link.uniform(symbol_rate_gbd=8, spans=2, roll_off=0)


@pytest.mark.parametrize(
    ("counts", "mapping", "offsets"),
    [
        ((1,), None, (0, 1)),
        ((2, 1), 1, (0, 1)),
        ((3, 2, 1), 4, (0, 1)),
        ((2, 1, 1, 2), 2, (0, -1)),
        pytest.param((2, 1), 1, (0, -1, 1), marks=pytest.mark.reference),
        pytest.param((1,), None, (0, 1, 2), marks=pytest.mark.reference),
    ],
)
def test_the_mixing_between_channels_is_the_brute_force_sum(counts, mapping, offsets):
    pmf = np.array(counts) / sum(counts)
    signal = Ccdm(blocklength=sum(counts), mapping=mapping, pmf=pmf) if mapping else QPSK
    answer = predict(NARROW, [Channel(signal=signal, offset_ghz=8 * n) for n in offsets], channel=0)
    coarse, fine = (
        exact_eta(NARROW, ShaperMoments(counts, mapping, period, len(offsets)), offsets)
        for period in (15, 21)
    )
    exact = (21**2 * fine - 15**2 * coarse) / (21**2 - 15**2)  # its error goes as 1/period²
    assert answer.eta["refined"] == pytest.approx(exact, rel=0.003)
    gaussian, ours = (answer.eta_parts[model]["multi_channel"] for model in ("gn", "refined"))
    assert gaussian - ours > 0.05 * exact


@pytest.mark.parametrize("row", reference_cases("subcarrier_eta", lambda row: row["spans"] < 10))
def test_subcarriers_meet_the_reference(row):
    link, channels = transmission_of(row | {"channels": 1, "spacing_ghz": 50})
    eta = predict(link, channels, subcarriers=int(row["subcarriers"])).eta["refined"]
    assert eta == pytest.approx(row["eta"], abs=0.007 * row["eta"] + 2 * row["standard_error"])


def test_a_channel_is_the_mean_of_its_subcarriers():
    whole = predict(Link.uniform(spans=1), QPSK, subcarriers=4, launch_power_dbm=-4)
    link = Link.uniform(spans=1, symbol_rate_gbd=8)
    comb = [Channel(signal=QPSK, offset_ghz=8.4 * (n - 1.5)) for n in range(4)]
    parts = predict_channels(link, comb, launch_power_dbm=-4 - 10 * np.log10(4))
    mean = np.mean([p.eta["refined"] for p in parts])
    assert whole.eta["refined"] == pytest.approx(mean / 16, rel=1e-4)  # mirror images share nodes
    assert whole.subcarrier_snr_db == pytest.approx(
        [p.snr_db["effective"] for p in parts], abs=1e-3
    )
    assert sum(whole.noise.values()) == pytest.approx(
        np.mean(10 ** (-np.array(whole.subcarrier_snr_db) / 10))
    )


@pytest.mark.parametrize(
    "span",
    [
        {"amplifier": Amplifier(kind="flat", gain_db=20)},
        {"amplifier": Amplifier(kind="flat", gain_db=24)},
        {"pumps": [Pump(206, 300, "forward")]},
        {"power_profile": (2, -1)},
    ],
)
def test_a_flat_gaussian_spectrum_has_one_eta_however_it_is_cut(span):
    link = Link(spans=[Span(**span)] * 3, roll_off=0, symbol_rate_gbd=24)
    whole, cut = (predict(link, Gaussian(), launch_power_dbm=-10, subcarriers=n) for n in (1, 3))
    assert cut.eta["gn"] == pytest.approx(whole.eta["gn"], rel=0.005)


def test_the_simulator_agrees_for_each_subcarrier_among_neighbours_that_have_some_too():
    link = Link.uniform(spans=1, symbol_rate_gbd=24)
    channels = [
        Channel(signal=Ccdm(blocklength=20), subcarriers=3),
        Channel(signal=QPSK, offset_ghz=30, subcarriers=2, relative_power_db=2),
    ]
    point = {"launch_power_dbm": 6, "channel": 0, "pilot_spacing": 16, "phase_window": 128}
    model, simulated = (
        predict(link, channels, **point),
        simulate(link, channels, ase=True, precision=0.007, **point),
    )
    assert model.snr_db["effective"] == pytest.approx(simulated.snr_db, abs=0.1)
    assert model.subcarrier_snr_db == pytest.approx(simulated.subcarrier_snr_db, abs=0.25)
    assert model.subcarrier_snr_db[0] > model.subcarrier_snr_db[2] + 0.5


def test_a_linear_fibre_returns_every_subcarriers_symbols():
    sent, received = simulate_symbols(
        Link.uniform(gamma_per_w_km=0), QPSK, launch_power_dbm=0, subcarriers=4, count=1
    )
    assert len(sent) == 4 and np.abs(received - sent).max() < 1e-4


def test_sampling_the_far_islands_changes_nothing_that_matters(monkeypatch):
    link, comb = (
        Link.uniform(spans=2, symbol_rate_gbd=6),
        Channel.comb(Gaussian(), count=161, spacing_ghz=6.3),
    )
    sampled = predict(link, comb, launch_power_dbm=-20).eta["gn"]
    monkeypatch.setattr(islands, "ALL_PAIRS_OF", 1000)
    assert 0 < abs(predict(link, comb, launch_power_dbm=-20).eta["gn"] / sampled - 1) < 5e-4


def test_too_many_subcarriers_are_refused():
    with pytest.raises(InputError, match="subcarriers: got 64; a subcarrier needs"):
        predict(Link.uniform(symbol_rate_gbd=2), QPSK, subcarriers=64)
