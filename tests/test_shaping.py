"""The limit of energy shaping, the matched shaper, η's gradient and optimised points."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.signal import welch

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Ess,
    Gaussian,
    InputError,
    Link,
    MegnWarning,
    System,
    predict,
    read_constellation,
    read_symbols,
    simulate,
)
from megn_lib.cli.shape import shape
from megn_lib.model.predict import Predictor
from megn_lib.shaping.gmi import sampled_doubt
from megn_lib.shaping.gradient import FormatNli
from megn_lib.shaping.limit import shaping_limit
from megn_lib.shaping.matched import match_shaper
from megn_lib.shaping.points import optimise_points
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.feedback import FeedbackShaper
from megn_lib.study.one_point import one_point

SHAPER = FeedbackShaper(taps=tuple(0.1 * 0.85 ** np.arange(20)), bits_per_amplitude=1.5)


def system_of(spans, channels=1, signal=None, **values):
    comb = Channel.comb(signal or Gaussian(), count=channels, spacing_ghz=50)
    return System.of(Link.uniform(spans=spans), comb, **values)


@pytest.mark.parametrize("amplitudes", [2, 3, 4, 8])
def test_any_bits_come_back_from_the_amplitudes(amplitudes):
    """Up to the most that a frame can hold, and also bits that are far from random."""
    rate, rng = 0.7 * math.log2(amplitudes), np.random.default_rng(amplitudes)
    shaper = FeedbackShaper(taps=(0.3, 0.1), bits_per_amplitude=rate, amplitudes=amplitudes)
    for slots in (1, 2, 7, 100):
        most = slots * math.floor(4 * math.log2(amplitudes)) - 1
        for count in (0, 1, shaper.frame_bits(slots), most):
            for bits in (rng.integers(2, size=count), np.zeros(count), np.ones(count)):
                assert np.array_equal(shaper.decode(shaper.encode(bits, slots), count), bits)
        with pytest.raises(InputError, match="bits"):
            shaper.encode(np.zeros(most + 1), slots)


def test_the_stated_rate_fits_on_amplitudes_of_the_stated_law_and_spectrum():
    """Bits beyond the stated rate end in uniform amplitudes, and fewer leave room at the end."""
    slots, rng = 30_000, np.random.default_rng(0)
    bits = rng.integers(2, size=round(4 * 1.5 * slots * 1.004))
    over, exact = (SHAPER.encode(one, slots) for one in (bits, bits[: SHAPER.frame_bits(slots)]))
    assert SHAPER.frame_bits(slots) / (4 * slots) == pytest.approx(1.5, abs=0.002)
    assert np.bincount(exact.ravel() // 2) / exact.size == pytest.approx(SHAPER.pmf, abs=0.003)
    assert np.mean(over[-100:] ** 2) == pytest.approx(21, rel=0.15)
    bits[round(4 * 1.5 * slots * 0.996)] ^= 1
    assert not np.array_equal(SHAPER.encode(bits, slots)[:-50], over[:-50])

    drawn = SHAPER.symbols(slots).values.view(float)
    for energies in (np.sum(values**2.0, axis=1) for values in (exact, drawn)):
        frequency, density = welch(energies - energies.mean(), nperseg=128, detrend=False)
        filtered = np.abs(np.fft.rfft([1, *SHAPER.taps], 128)) ** 2 * density
        assert filtered[1:5].mean() == pytest.approx(filtered[frequency > 0.1].mean(), rel=0.1)
        assert density[1:3].mean() < 0.55 * density[32:].mean()


def test_a_shaper_that_cannot_be_built_is_refused():
    with pytest.raises(InputError, match="minimum phase"):
        FeedbackShaper(taps=(1.5,), bits_per_amplitude=1.5)
    with pytest.raises(InputError, match="under this feedback"):
        FeedbackShaper(taps=(0.5,), bits_per_amplitude=1.99)
    with pytest.raises(InputError, match="no room"):
        match_shaper(system_of(1), 2.0)


@pytest.mark.parametrize(
    ("spans", "rate", "window", "gain_bits"),
    [(10, 1.8, None, 0.046), (20, 1.5, None, 0.078), (10, 1.8, 32, 0.011)],
)
@pytest.mark.reference
def test_the_matched_shaper_nears_the_limit_and_block_shapers_stay_below(
    spans, rate, window, gain_bits
):
    """The gains are those of an independent implementation."""
    system = system_of(spans, phase_window=window)
    matched, predictor = match_shaper(system, rate), Predictor(system)
    assert matched.gain_bits == pytest.approx(gain_bits, abs=0.005)
    assert 0 < matched.limit.gain_bits - matched.gain_bits < 0.004
    iid_bits = matched.independent.gmi_bits
    assert 0 < matched.limit.gmi_gain_bits - (matched.prediction.gmi_bits - iid_bits) < 0.005
    for shaper, length in ((Ess, 200), (Ccdm, 2000)):
        signal = shaper.at_rate(bits_per_amplitude=rate, blocklength=length)
        gain = predictor.one(system.carrying(signal)).gmi_bits - iid_bits
        assert gain < matched.prediction.gmi_bits - iid_bits


def test_nothing_is_gained_without_energy_to_shape_or_without_nonlinearity():
    qam, linear = Constellation.qam(16), Link.uniform(spans=2, gamma_per_w_km=0)
    qpsk = system_of(2, signal=Constellation.qam(4), transceiver_snr_db=5)
    for system in (qpsk, System.of(linear, qam, launch_power_dbm=-12)):
        limit = shaping_limit(system)
        assert (limit.gain_bits, limit.eta_ratio) == pytest.approx((0, 1), abs=1e-9)


@pytest.mark.reference
@pytest.mark.parametrize(
    "system", [system_of(1), system_of(10), system_of(2, 3, pilot_spacing=16, phase_window=512)]
)
def test_the_simulator_confirms_the_matched_shapers_eta(system):
    matched = match_shaper(system, 1.8)
    sent = system.carrying(matched.shaper.symbols(1 << 18, seed=1))
    run = simulate(sent, launch_power_dbm=-15, precision=0.007)
    assert matched.prediction.eta["refined"] == pytest.approx(run.eta, rel=0.03)
    assert run.eta < 0.9 * matched.independent.eta["refined"]


@pytest.mark.parametrize(
    ("columns", "channels", "values"),
    [
        (1, 1, {"phase_window": 32}),
        pytest.param(2, 3, {"pilot_spacing": 16, "phase_window": 64}, marks=pytest.mark.reference),
    ],
)
@pytest.mark.filterwarnings("ignore:the mean of the symbols is not zero")
def test_the_gradient_is_the_slope_of_predicts_eta(columns, channels, values):
    """For points with no symmetry, a mean, and an arbitrary scale."""
    system, rng = system_of(1, channels, launch_power_dbm=0, **values), np.random.default_rng(0)
    points, way = 3 * rng.normal(size=(2, 12, 2 * columns)).view(complex).squeeze()
    weights, other = rng.dirichlet(np.full(12, 5), size=2)
    found, predictor = FormatNli(system).gradient(points, weights), Predictor(system)

    def eta(moved, mixed):
        signal = Constellation(points + moved * way, weights + mixed * (other - weights))
        return predictor.one(system.carrying(signal)).eta["refined"]

    assert found.eta == pytest.approx(eta(0, 0), rel=1e-9)
    slopes = np.vdot(found.by_points, way).real, found.by_probabilities @ (other - weights)
    differences = [(eta(*step) - eta(*-step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert slopes == pytest.approx(differences, rel=1e-4)


def test_points_with_a_mean_are_warned_of():
    with pytest.warns(MegnWarning, match="mean of the symbols is not zero"):
        FormatNli(system_of(1, 1, launch_power_dbm=0))(Constellation.qam(4).points + 0.5)


def test_the_sampled_gmi_is_the_alphabets_and_has_its_gradient():
    qam, rng = Constellation.qam(16), np.random.default_rng(0)
    normal, way = rng.normal(size=(4000, 16, 3)), rng.normal(size=(16, 2)).view(complex)

    def doubt(moved=0.0, louder=0.0, shakier=0.0):
        noises = 0.1 * math.exp(louder), 0.02 * math.exp(shakier)
        return sampled_doubt(qam.points + moved * way, qam.labels, *noises, normal)

    found = doubt()
    assert 4 - found.bits == pytest.approx(alphabet_of(qam).gross_bits(10, 0.02), abs=0.012)
    differences = [(doubt(*step).bits - doubt(*-step).bits) / 2e-3 for step in 1e-3 * np.eye(3)]
    slopes = np.vdot(found.by_points, way).real, *found.by_noises
    assert slopes == pytest.approx(differences, abs=1e-3)


@pytest.mark.reference
def test_optimised_points_beat_64qam_on_the_papers_link():
    found = optimise_points(system_of(10), 64)
    new, old = (predict(Link.uniform(), s) for s in (found.constellation, Constellation.qam(64)))
    assert found.gain_bits == pytest.approx(new.gmi_bits - old.gmi_bits)
    assert found.gain_bits > 0.08


def run(*arguments):
    result = CliRunner().invoke(shape, [*map(str, arguments), "--json"])
    return json.loads(result.stdout) if result.exit_code == 0 else result


@pytest.mark.filterwarnings("ignore:the sequence is too short")
def test_the_commands_files_give_its_answers(tmp_path, monkeypatch):
    for effort in ("DRAFT", "POLISH"):
        monkeypatch.setattr(f"megn_lib.shaping.points.{effort}", (256, 60, 0.06))
    system, flags = system_of(3, transceiver_snr_db=9), ("--spans", 3, "--transceiver-snr", 9)
    said = run(*flags, "--points", 8, "--output", path := tmp_path / "points.csv")
    new, old = (
        predict(system.carrying(one))
        for one in (read_constellation(path), Constellation.named("8qam"))
    )
    assert new.rate_is_bitwise
    assert said["gain_bits"] == pytest.approx(new.gmi_bits - old.gmi_bits, abs=1e-6)
    assert said["gain_bits"] > 0.02

    path = tmp_path / "matched.npz"
    said = run(*flags, "--matched", "--shaping-rate", 1.2, "--count", 8192, "--output", path)
    answer = predict(system.carrying(read_symbols(path)))
    assert said["wrong_bits"] == 0
    assert answer.rate.rate_bits == pytest.approx(2 + said["data_bits"] / 2 / 8192, abs=0.015)
    assert (
        abs(answer.eta["refined"] - said["eta"]["refined"]) < 3 * answer.standard_error["refined"]
    )


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--output a.csv", "either"),
        ("--points 12 --output a.csv", "power of two"),
        ("--points 16 --dimensions 3 --output a.csv", "--dimensions"),
        ("--points 16 --modulation 64qam --output a.csv", "--modulation"),
        ("--points 16 --count 5000 --output a.csv", "--count"),
        ("--points 16 --output a.npz", ".csv"),
        ("--points 16 --required-osnr 20 --code-rate 0.8 --output a.csv", "--required-osnr"),
        ("--matched --output a.npz", "--shaping-rate"),
        ("--matched --shaping-rate 2.5 --output a.npz", "256qam"),
        ("--matched --shaping-rate 1.5 --blocklength 100 --output a.npz", "--blocklength"),
    ],
)
def test_bad_flags_are_named_and_nothing_is_written(flags, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(*flags.split())
    assert (result.exit_code, named in result.output, [*tmp_path.iterdir()]) == (2, True, [])


@pytest.mark.reference
def test_a_configs_matched_signal_is_the_librarys(tmp_path):
    path = tmp_path / "one.yaml"
    path.write_text("sweep: {spans: 2}\nsignals: {kind: matched, bits_per_amplitude: 1.6}\n")
    expected = match_shaper(system_of(2), 1.6).prediction.eta["refined"]
    assert predict(one_point(path)[0]).eta["refined"] == pytest.approx(expected, rel=0.005)
