"""Formats without symmetry against the judge, and the warnings for what the model leaves out."""

from functools import cache
from itertools import product

import format_judge
import judge
import numpy as np
import pytest
import strategies
from format_cases import (
    COMB_LINK,
    COMBS,
    FORMATS,
    between,
    random_format,
    with_delayed_copy,
    with_lasting_signs,
    with_sign_parity,
)
from hypothesis import given, strategies as st
from support import ignoring
from test_refined import periodic_kernels

from megn_lib import Ccdm, Constellation, Link, Symbols, System, predict, simulate
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.pilots import with_pilots
from megn_lib.covariances.summary import summarise
from megn_lib.kernels.bank import KernelBank
from megn_lib.kernels.formats import format_kernels
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.memo import Memo
from megn_lib.link.medium import Medium
from megn_lib.model.cross_channel import cross_channel_eta
from megn_lib.model.formats import Neighbours, format_caveats, format_cross_eta, format_psd
from megn_lib.model.predict import Predictor
from megn_lib.model.refined import refined_psd
from megn_lib.study.covariance_tables import summary_from_table, summary_to_table
from megn_lib.study.parquet import read_table, write_table

EXACT = {"rel": 1e-9}
LINK = Link.uniform(symbol_rate_gbd=16, spans=2, roll_off=0.3)
QPSK = Constellation.qam(4)


def plain(signal):
    return signal.points, signal.probabilities


@cache
def kernels_of(link, period):
    return periodic_kernels(link, period), format_kernels(Medium.of(link), period=period)


def model_eta(link, period, covariances, neighbours=()):
    refined, formats = kernels_of(link, period)
    added = formats.integrate(format_psd(Memo(), formats, covariances))
    added += format_cross_eta(Memo(), covariances, neighbours, [(1.0, formats)], 1.0)
    return refined.integrate(refined_psd(refined, covariances)) + added


def assert_equals_the_judge(link, period, signal):
    expected = format_judge.exact_eta(link, period, plain(signal))
    assert model_eta(link, period, compute_covariances(signal)) == pytest.approx(expected, **EXACT)


def test_the_two_judges_agree_on_a_symmetric_signal():
    expected = judge.exact_eta(LINK, judge.ShaperMoments([1], None, 3))
    assert format_judge.exact_eta(LINK, 3, plain(QPSK)) == pytest.approx(expected, **EXACT)


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_equals_the_judge(name):
    signal = FORMATS[name]
    assert compute_covariances(signal).is_asymmetric
    assert_equals_the_judge(LINK, {32: 3, 3: 5}.get(len(signal.points), 7), signal)


@given(strategies.links, st.integers(0, 10**6), st.integers(2, 6))
def test_random_formats_equal_the_judge_on_random_links(link, seed, count):
    assert_equals_the_judge(link, 5, random_format(seed, count))


@pytest.mark.parametrize("name", ["QPSK on x only", "random 4-D", "simplex"])
def test_a_format_among_pilots_equals_the_judge(name):
    """The judge gets one symbol in four from the pilots' alphabet, at random times."""
    signal = FORMATS[name]
    power = signal.probabilities @ np.mean(np.abs(signal.points) ** 2, axis=1)
    pilots = list(product(np.exp(0.25j * np.pi * np.arange(1, 8, 2)), repeat=2))
    points = np.vstack([signal.points / np.sqrt(power), pilots])
    probabilities = np.append(signal.probabilities * 3 / 4, np.full(16, 1 / 64))
    expected = format_judge.exact_eta(LINK, 3, (points, probabilities))
    covariances = with_pilots(compute_covariances(signal), 4)
    assert model_eta(LINK, 3, covariances) == pytest.approx(expected, **EXACT)


TURNED_PS_QPSK = Constellation(Constellation.named("PS-QPSK").points @ [[0.8, -0.6], [0.6, 0.8]])


@pytest.mark.parametrize("signal", [QPSK, Constellation.named("5PSK"), TURNED_PS_QPSK])
def test_a_format_that_counts_as_symmetric_needs_no_more(signal):
    covariances = compute_covariances(signal)
    assert not covariances.is_asymmetric
    assert format_cross_eta(Memo(), covariances, [Neighbours(covariances, None, 1.0)], None, 1) == 0
    expected, (refined, _) = format_judge.exact_eta(LINK, 3, plain(signal)), kernels_of(LINK, 3)
    assert refined.integrate(refined_psd(refined, covariances)) == pytest.approx(expected, **EXACT)


def periodic_pair_kernels(link, period, offset):
    """What an i.i.d. neighbour needs of them, straight from the judge's coefficients."""
    c = judge.coefficients(link, period, offset)
    kernels = {
        "phi1": 3 * np.sum(np.abs(c) ** 2),
        "phi2": np.sum(np.abs(np.einsum("kll->kl", c)) ** 2),
        "exchange": np.einsum("klm,kml->", c, c.conj()).real,
        **dict.fromkeys(["xi1", "psi1"], np.zeros(1)),
    }
    kernels["z_z"] = np.array([10 * kernels["exchange"]])
    values = {name: 16 / 81 * np.array([value]) for name, value in kernels.items()}
    return KernelSet(np.zeros(1), np.ones(1), values)


UNEQUAL_KURTOSIS = Constellation(
    [[x, y] for x in (1, 1j, -1, -1j) for y in (0, 2, 2j, -2, -2j)],
    np.tile([12, 1, 1, 1, 1], 4) / 64,
)


@pytest.mark.parametrize(
    ("own", "others"),
    [
        (random_format(3, 4), [random_format(4, 4), random_format(5, 3)]),
        (Constellation.named("PS-QPSK"), [random_format(6, 3), random_format(7, 3)]),
        (random_format(8, 3), [UNEQUAL_KURTOSIS]),
        (FORMATS["QPSK on x only"], [FORMATS["simplex"], FORMATS["PM-BPSK"]]),
    ],
)
def test_neighbours_equal_the_judge(own, others):
    link = Link.uniform(symbol_rate_gbd=16, spans=2, roll_off=0)
    comb = list(zip(others, (1.5, -2.0), (0.7, 1.6), strict=False))
    symmetric_part, neighbours = 0, []
    for signal, offset, power in comb:
        covariances, kernels = compute_covariances(signal), periodic_pair_kernels(link, 3, offset)
        symmetric_part += power**2 * cross_channel_eta(kernels, covariances)["refined"]
        rotation = power * judge.mu(link, np.zeros(1))[0].real
        neighbours.append(Neighbours(covariances, [(power**2, kernels)], rotation))
    expected = format_judge.exact_eta(link, 3, plain(own), [(*plain(s), *at) for s, *at in comb])
    eta = symmetric_part + model_eta(link, 3, compute_covariances(own), neighbours)
    assert eta == pytest.approx(expected, **EXACT)


@pytest.mark.parametrize(("spans", "roll_off"), [(1, 0.05), (2, 0.8)])
def test_the_default_sampling_gives_the_sum_over_every_line(spans, roll_off):
    link = Link.uniform(spans=spans, roll_off=roll_off)
    default, every_line = (
        format_kernels(Medium.of(link), s) for s in (Sampling(), Sampling(1000, 1000))
    )
    for signal in FORMATS.values():
        covariances = compute_covariances(signal)
        coarse, fine = (
            k.integrate(format_psd(Memo(), k, covariances)) for k in (default, every_line)
        )
        assert coarse == pytest.approx(fine, abs=2e-4 * gn_eta(default))


def gn_eta(kernels):
    return 3 * kernels.integrate(kernels["mixing"][:, 0])


@pytest.mark.parametrize("name", ["PM-BPSK", "32-SP-16QAM", "random 2-D", "random 4-D"])
def test_a_file_meets_its_constellation_within_its_standard_error(name, tmp_path):
    source = FORMATS[name]
    symbols = Symbols(source.sample(100_000, np.random.default_rng(1)))
    table, details = summary_to_table(summarise(symbols, max_delay=7, window=3))
    write_table(tmp_path / "t", table, "digest", details)
    summary = summary_from_table(read_table(tmp_path / "t", "digest"))
    assert summary.caveats == ()

    eta, *parts = (
        model_eta(LINK, 15, c) for c in (summary.covariances, *summary.covariances.replicates)
    )
    error = np.std(parts, ddof=1) / np.sqrt(len(parts))
    assert abs(eta - model_eta(LINK, 15, compute_covariances(source))) < 4 * error + 1e-4 * eta
    assert error < 0.02 * eta


def assert_within_the_simulators_noise(link, signal):
    with ignoring("steady mixing"):
        eta = predict(link, signal, launch_power_dbm=-20).eta["refined"]
    run = simulate(link, signal, launch_power_dbm=-20, precision=0.005)
    assert abs(eta - run.eta) < 3 * run.standard_error


@pytest.mark.parametrize("spans", [1, pytest.param(10, marks=pytest.mark.reference)])
@pytest.mark.parametrize("name", FORMATS)
def test_a_format_meets_the_simulator(name, spans):
    assert_within_the_simulators_noise(Link.uniform(spans=spans), FORMATS[name])


@pytest.mark.reference
@pytest.mark.parametrize("name", COMBS)
def test_a_comb_meets_the_simulator(name):
    assert_within_the_simulators_noise(COMB_LINK, COMBS[name])


def test_a_steady_mixing_is_named_once_it_matters():
    """Equal x and y are fully polarized at 45°, so each leaks into the other by the rotation."""
    diagonal = compute_covariances(Constellation(QPSK.points * [1, 1]))
    neighbours = [Neighbours(diagonal, [], 9.0)]
    assert not list(format_caveats(neighbours, 1000))
    assert "about 50% of η" in str(*format_caveats(neighbours, 32))


def test_polarized_channels_get_the_same_eta_from_kernels_of_another_gamma():
    link = Link.uniform(spans=1, symbol_rate_gbd=16, gamma_per_w_km=0.8)
    diagonal = Constellation(QPSK.points * [1, 1])
    system = System.of(link, between(FORMATS["PM-BPSK"], diagonal), launch_power_dbm=0)
    own, shared = (Predictor(of).one(system).eta["refined"] for of in (link, KernelBank()))
    assert shared == pytest.approx(own, rel=1e-5)


def test_a_seldom_used_polarization_is_named():
    def notes(share):
        points = np.kron(np.eye(2), QPSK.points.T).T
        return summarise(Constellation(points, np.repeat([1 - share, share], 4) / 4)).caveats

    assert notes(0.02) == ()
    assert "seldom used" in str(*notes(0.001))


def shaped(spoil):
    values = Ccdm(blocklength=40).sample(40_000, np.random.default_rng(3))
    return summarise(Symbols(spoil(values)), max_delay=400)


@pytest.mark.parametrize("source", [Ccdm(blocklength=40), QPSK, Constellation.named("PS-QPSK")])
def test_a_sample_of_a_symmetric_source_is_symmetric(source):
    symbols = Symbols(source.sample(3000, np.random.default_rng(0)))
    assert not compute_covariances(symbols, max_delay=4, window=1).is_asymmetric


@pytest.mark.parametrize(
    "spoil",
    [
        lambda a: a,
        lambda a: a + 0.06,
        lambda a: a * [1, 1.05],
        lambda a: a.real * 1.1 + 1j * a.imag,
        lambda a: with_delayed_copy(a, 5000),
    ],
)
def test_a_harmless_deviation_gets_no_warning(spoil):
    assert shaped(spoil).caveats == ()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda a: a + 0.2, "mean of the symbols is not zero"),
        (lambda a: a * [1, 2], "both asymmetric"),
        (lambda a: with_lasting_signs(a, 0.4), "delay of 1,"),
        (lambda a: with_delayed_copy(a, 77), "between x and y at a delay of 77"),
        (lambda a: with_sign_parity(a, 4), "four nearby symbols"),
    ],
)
def test_a_harmful_deviation_is_named_with_its_size(spoil, cause):
    (note,) = map(str, shaped(spoil).caveats)
    assert cause in note
    assert "%; `megn simulate`" in note


def test_a_constellations_mean_counts_by_its_power():
    def notes(mean):
        return summarise(Constellation(QPSK.points + mean)).caveats

    assert notes(0.05) == ()
    assert "roughly 4%" in str(*notes(0.2))
    assert "50% or more" in str(*notes(2))
