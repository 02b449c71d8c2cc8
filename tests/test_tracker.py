"""The phase tracker's model against a brute-force judge, its definition and reference values."""

import itertools
import warnings

import judge
import numpy as np
import phase_judge
import pytest
import strategies
from enumeration import orderings
from hypothesis import given, settings, strategies as st
from phase_judge import Energies
from support import kernels_of, reference_cases, transmission_of

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Ess,
    Gaussian,
    InputError,
    Link,
    MegnWarning,
    PhaseNoise,
    Symbols,
    predict,
)
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.energy import ENERGY_CUMULANT
from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.self_channel import self_channel_kernels
from megn_lib.link.medium import Medium
from megn_lib.model.refined import refined_psd
from megn_lib.model.tracker.self_phase import own_phase, phase_response
from megn_lib.model.tracker.window import noise_growth, tracked_eta

ONE_SPAN = Link.uniform(spans=1)
IID, QAM16 = Constellation.from_pmf(), Constellation.qam(16).points.ravel()


def periodic(link, signal, period):
    """The model's covariance of U over one period, and η."""
    kernels = self_channel_kernels(Medium.of(link), period // 2, period // 4, period=period)
    moments = compute_covariances(signal)
    covariance = own_phase(phase_response(kernels), moments).covariance
    lags = np.arange(1 - len(covariance), len(covariance))
    folded = np.bincount(lags % period, covariance[abs(lags)])
    return folded, kernels.integrate(refined_psd(kernels, moments))


def ratio(link, signal, window):
    tracked, plain = (
        predict(kernels_of(link), signal, launch_power_dbm=-10, phase_window=length).eta["refined"]
        for length in (window, None)
    )
    return tracked / plain


def tracker_warnings(link, signal, window):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MegnWarning)
        predict(kernels_of(link), signal, launch_power_dbm=-10, phase_window=window)
    return [
        str(w.message)
        for w in caught
        if "tracker" in str(w.message) or "phase window" in str(w.message)
    ]


# Turned so, 8PSK has independent signs and E[a⁴] = 0, the one moment that the model leaves out.
OCTANT = np.exp(1j * np.pi * np.array([1, 3]) / 8)


@settings(max_examples=8)
@given(strategies.links, st.floats(0.2, 3), st.floats(0.1, 0.9))
def test_the_phase_noise_of_independent_symbols_equals_the_judge(link, radius, share):
    quadrant = np.concatenate([OCTANT, radius * OCTANT])
    weights = np.repeat([share, 1 - share], 2) / 2
    signal = Constellation(np.outer([1, 1j, -1, -1j], quadrant).ravel(), np.tile(weights / 4, 4))
    energies = Energies.of_format(quadrant.view(float).reshape(-1, 2), weights, 5)
    expected = phase_judge.phase_covariance(link, energies)
    assert periodic(link, signal, 5)[0] == pytest.approx(expected, abs=1e-9 * expected[0])


def test_the_phase_noise_of_a_four_dimensional_format_equals_the_judge():
    radii = np.array([[1, 3], [3, 1], [2, 2], [0.5, 0.5]])
    quadrant = np.array([r * pair for r in radii for pair in itertools.product(OCTANT, repeat=2)])
    turns = np.array(list(itertools.product([1, 1j, -1, -1j], repeat=2)))
    signal = Constellation((turns[:, None] * quadrant).reshape(-1, 2))
    link = Link.uniform(spans=2, roll_off=0.3)
    energies = Energies.of_format(quadrant.view(float), np.full(16, 1 / 16), 7)
    expected = phase_judge.phase_covariance(link, energies)
    assert periodic(link, signal, 7)[0] == pytest.approx(expected, abs=1e-9 * expected[0])


@pytest.mark.parametrize(("length", "mapping"), [(12, 4), (6, 2), (3, 1)])
def test_what_is_dropped_for_the_shortest_blocks_is_a_fifth_of_the_tolerance(length, mapping):
    shaper = Ccdm(blocklength=length, mapping=mapping)
    energies = Energies.of_shaper(orderings(shaper.composition), mapping, 9)
    covariance, eta = periodic(ONE_SPAN, shaper, 9)
    error = (covariance - phase_judge.phase_covariance(ONE_SPAN, energies)) / eta
    # A window much longer than the covariance changes η by (2·R(0) − ΣR)/window.
    assert abs(2 * error[0] - error.sum()) / 32 < 0.002
    assert np.abs(error).max() < 0.05


@pytest.mark.parametrize(
    ("shaper", "period"),
    [
        (Ccdm(blocklength=6, mapping=4), 9),
        (Ccdm(blocklength=3, mapping=4), 6),
        (Ccdm(blocklength=5, mapping=2), 10),
        (Ccdm(blocklength=4, mapping=1), 8),
        (Ess(blocklength=6, mapping=2, max_energy=40, amplitudes=3), 6),
    ],
)
def test_the_energy_cumulant_equals_enumeration(shaper, period):
    if isinstance(shaper, Ess):
        blocks = np.array([b for b in itertools.product((1, 3, 5), repeat=6) if np.dot(b, b) <= 40])
    else:
        blocks = orderings(shaper.composition)
    joint = Energies.of_shaper(blocks, shaper.mapping, period)
    slots = np.repeat(np.eye(period), 4, axis=1) / 2
    moments = compute_covariances(shaper).moments[ENERGY_CUMULANT]
    variances = np.diag(slots @ joint.second_at_one_phase @ slots.T)
    for delay in range(len(moments)):
        a, b = slots[0], slots[delay]
        square, product = a @ joint.second @ a, a @ joint.second @ b
        skews = sum(joint.third @ a @ b @ slot for slot in (a, b))
        central = joint.fourth @ a @ a @ b @ b - 2 * skews + 2 * square + 4 * product - 3
        expected = central - (square - 1) ** 2 - 2 * (product - 1) ** 2
        # Where blocks end within slots the variance ripples, a spectral line that is left out.
        ripple = np.mean(variances * np.roll(variances, delay)) - square**2 if delay else 0
        assert moments[delay] == pytest.approx(expected - ripple, abs=1e-12)


@pytest.mark.parametrize(
    ("amplitudes", "pmf", "tolerance"),
    # The first has the fourth moment of Gaussian symbols, which is all that a neighbour shows.
    [([[0], [1]], [2 / 3, 1 / 3], 1e-9), ([[1]], [1.0], 0.01)],
    ids=["gaussian", "qpsk"],
)
def test_a_neighbours_phase_noise_follows_from_its_two_parts(amplitudes, pmf, tolerance):
    link, period, offset = Link.uniform(spans=1, roll_off=0), 7, 1.5
    own = Energies.of_format([[1], [3], [5], [7]], [0.4, 0.3, 0.2, 0.1], period)
    neighbour = Energies.of_format(amplitudes, pmf, period)
    expected, common = phase_judge.neighbour_covariances(link, offset, own, neighbour)
    taps = np.sum(np.abs(judge.coefficients(link, period, offset)) ** 2, axis=(1, 2))
    exchange = 3 / 4 * 16 / 81 * (taps + np.roll(taps[::-1], 1))
    eta = judge.exact_cross_channel_eta(link, neighbour, offset)
    noise = PhaseNoise.of_neighbour(common[:4], exchange[:4], eta, compute_covariances(IID))
    assert noise.covariance == pytest.approx(expected[:4], abs=tolerance * eta)
    assert noise.covariance[0] == pytest.approx(expected[0], rel=1e-9)


def test_moments_stored_without_the_cumulant_still_serve():
    kernels, moments = kernels_of(ONE_SPAN).refined, compute_covariances(IID)
    older = Covariances({n: v for n, v in moments.moments.items() if n != ENERGY_CUMULANT})
    new, old = (own_phase(phase_response(kernels), of).covariance for of in (moments, older))
    assert 0 < new[0] - old[0] < 0.05 * new[0]
    assert old[1:] == pytest.approx(new[1:])


@pytest.mark.parametrize("signal", [Gaussian(), IID, Ccdm(blocklength=40, mapping=2)])
def test_the_window_follows_its_definition_for_a_phase_that_is_independent_of_the_symbols(signal):
    rng, count, window, memory = np.random.default_rng(3), 400_000, 16, 30
    energy = np.mean(np.abs(signal.sample(count, rng)) ** 2, axis=1)

    def around(values, taps):
        return np.convolve(np.pad(values, len(taps) // 2, "wrap"), taps, "valid")

    taps = np.hanning(memory + 1) / np.linalg.norm(np.hanning(memory + 1))
    phase, neighbours = around(rng.normal(size=count), taps), np.arange(window + 1) != window // 2
    estimate = around(energy * phase, neighbours) / around(energy, neighbours)
    moments, common = compute_covariances(signal), np.correlate(taps, taps, "full")[memory:]
    covariance = common * (
        1 + (moments.by_delay("x_x", memory) + moments.by_delay("x_y", memory)) / 2
    )
    left = tracked_eta(1.0, PhaseNoise(covariance), moments, window)
    assert left == pytest.approx(np.mean(energy * (phase - estimate) ** 2), abs=0.004)
    growth = 1 + np.mean(energy / around(energy, neighbours)) / 4
    assert noise_growth(window, moments) == pytest.approx(growth, abs=5e-5)


@pytest.mark.parametrize("row", reference_cases("tracked_eta", lambda row: row["spans"] <= 10))
def test_the_model_meets_the_reference(row):
    link, channels = transmission_of(row)
    tolerance = 0.01 * row["ratio"] + 2 * row["standard_error"]
    assert ratio(link, channels, int(row["phase_window"])) == pytest.approx(
        row["ratio"], abs=tolerance
    )


def test_an_odd_window_is_the_even_one_below_it():
    assert ratio(ONE_SPAN, IID, 33) == ratio(ONE_SPAN, IID, 32) != ratio(ONE_SPAN, IID, 34)


def test_a_window_far_longer_than_the_memory_sees_only_the_variance_and_the_spectrum_at_zero():
    prediction, window = predict(kernels_of(ONE_SPAN), IID), 100_000
    (at_zero,) = prediction.phase_noise.spectrum([0])[1]
    expected = (2 * prediction.phase_noise.covariance[0] - at_zero) / prediction.eta["refined"]
    assert (ratio(ONE_SPAN, IID, window) - 1) * window == pytest.approx(expected, rel=0.01)


def test_blocks_longer_than_the_memory_empty_the_spectrum_at_low_frequencies():
    kernels = kernels_of(ONE_SPAN).refined
    iid, blocks = (
        own_phase(phase_response(kernels), compute_covariances(signal)).spectrum([0, 0.01])[1]
        for signal in (IID, Ccdm(blocklength=8000))
    )
    assert blocks[0] < 0.5 * iid[0]
    assert blocks[1] == pytest.approx(iid[1], rel=0.01)


def test_the_spectrum_holds_the_variance_on_either_grid():
    noise = predict(kernels_of(ONE_SPAN), IID).phase_noise
    frequencies, density = noise.spectrum()
    assert 2 * np.trapezoid(density, frequencies) == pytest.approx(noise.covariance[0])
    assert noise.spectrum(frequencies[::50])[1] == pytest.approx(density[::50])
    for bad in ([np.nan], "low", [1j]):
        with pytest.raises(InputError, match="frequencies"):
            noise.spectrum(bad)


@pytest.mark.filterwarnings("ignore:the sequence is too short")
def test_a_file_gives_the_answer_of_its_source():
    shaper = Ccdm(blocklength=40, mapping=2)
    file = Symbols(shaper.sample(200_000, np.random.default_rng(4)))
    assert ratio(ONE_SPAN, file, 32) == pytest.approx(ratio(ONE_SPAN, shaper, 32), rel=0.005)


def test_a_linear_link_has_nothing_to_track():
    link = Link.uniform(spans=1, gamma_per_w_km=0)
    assert predict(link, IID, launch_power_dbm=0, phase_window=32).eta["refined"] == 0


def test_only_a_window_below_the_verified_range_warns():
    assert tracker_warnings(ONE_SPAN, Gaussian(), 16) == []
    (message,) = tracker_warnings(ONE_SPAN, Gaussian(), 15)
    assert "16 symbols or more, not 15" in message


def test_a_file_warns_if_its_power_swells_or_it_is_too_short_for_the_window():
    rng = np.random.default_rng(5)
    steady = IID.sample(4000, rng)
    swelling = steady * np.repeat(rng.choice([0.6, 1.3], 80), 50)[:, None]
    assert tracker_warnings(ONE_SPAN, Symbols(steady), 32) == []
    assert "varies by" in tracker_warnings(ONE_SPAN, Symbols(swelling, as_sent=True), 32)[0]
    assert "too few" in tracker_warnings(ONE_SPAN, Symbols(steady), 2000)[0]


@pytest.mark.parametrize("window", [2, 4, 16])
def test_rare_large_symbols_warn_and_still_give_a_number(window):
    spiky = Constellation([0, 1, -1, 1j, -1j], [0.96, 0.01, 0.01, 0.01, 0.01])
    (message,) = tracker_warnings(ONE_SPAN, spiky, window)
    assert "can be far off" in message
    with pytest.warns(MegnWarning):
        assert ratio(ONE_SPAN, spiky, window) > 0


def test_an_asymmetric_format_warns_only_where_that_matters():
    bpsk, skewed = Constellation.named("bpsk"), Constellation(QAM16.real + 0.9j * QAM16.imag)
    (message,) = tracker_warnings(ONE_SPAN, bpsk, 16)
    assert "may be off by up to 5%" in message  # the simulator finds 3.3%
    assert tracker_warnings(ONE_SPAN, skewed, 16) == tracker_warnings(ONE_SPAN, bpsk, 1024) == []
    weak, strong = (
        [Channel(signal=bpsk, offset_ghz=-50, relative_power_db=power_db), Channel(signal=IID)]
        for power_db in (-10, 10)
    )
    assert tracker_warnings(ONE_SPAN, weak, 16) == []
    assert len(tracker_warnings(ONE_SPAN, strong, 16)) == 1
