"""The simulator's receiver: gains, phase tracker, white noise and achievable rate."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from megn_lib import Ccdm, Constellation, Gaussian, Link, Symbols, simulate
from megn_lib.simulation.frame import MIN_SYMBOLS
from megn_lib.simulation.simulate import simulate_symbols
from megn_lib.simulation.tally import Meter, noise_by_row
from megn_lib.simulation.tracker import Tracker

SHORT, LINEAR = Link.uniform(spans=1), Link.uniform(spans=1, gamma_per_w_km=0)
SHAPED = Ccdm(blocklength=20)


@dataclass(frozen=True)
class Lopsided(Gaussian):
    share_of_x: float

    def sample(self, count, rng):
        return super().sample(count, rng) * np.sqrt([2 * self.share_of_x, 2 - 2 * self.share_of_x])


def frames_of(signal, rng, frames=5, symbols=300):
    drawn = signal.sample(frames * symbols, rng).reshape(frames, symbols, 2)
    return np.ascontiguousarray(drawn.transpose(0, 2, 1))


def levelled(sent, received):
    gain = np.sum(received * sent.conj(), axis=(0, 2)) / np.sum(np.abs(sent) ** 2, axis=(0, 2))
    return received / gain[:, None]


def test_the_tally_is_a_least_squares_fit_over_all_frames():
    rng = np.random.default_rng(1)
    sent, noise = (frames_of(Gaussian(), rng) for _ in range(2))
    received = sent * np.array([[0.9j], [1.2]]) + 0.1 * noise
    squares = np.abs(levelled(sent, received) - sent) ** 2
    assert noise_by_row(Meter(sent, 3).sums(received)).mean() == pytest.approx(squares.mean())


@pytest.mark.parametrize("signal", [Gaussian(), Lopsided(0.8), Lopsided(1)])
def test_the_standard_error_is_the_jackknifes_though_noisy_frames_pull_the_gain_down(signal):
    rng, frames = np.random.default_rng(2), 400
    sent, noise = (frames_of(source, rng, frames, 50) for source in (signal, Gaussian()))
    lost = rng.uniform(0, 0.6, (frames, 1, 1))
    sums = Meter(sent, 1).sums(1j * (1 - lost) * sent + lost * noise)
    without_one = [noise_by_row(np.delete(sums, frame, axis=0)).mean() for frame in range(frames)]
    jackknife = np.std(without_one) * (frames - 1) ** 0.5
    assert noise_by_row(sums).std(ddof=1) / frames**0.5 == pytest.approx(jackknife, rel=0.005)


def all_known(share_of_x):
    baseband = SimpleNamespace(has_lasers=False)
    return SimpleNamespace(share_of_x=share_of_x, is_pilot=np.zeros(1), baseband=baseband)


@pytest.mark.parametrize(("window", "share_of_x"), [(2, 0.5), (9, 0.5), (32, 0.85)])
def test_the_tracker_is_its_definition_behind_the_fitted_gains(window, share_of_x):
    rng = np.random.default_rng(2)
    sent, noise = (frames_of(s, rng, 5, MIN_SYMBOLS) for s in (Lopsided(share_of_x), Gaussian()))
    drift = np.exp(
        0.1j * np.sin(2 * np.pi * (np.arange(MIN_SYMBOLS) / 128 + rng.random((5, 1, 1))))
    )
    received = (sent * drift + 0.03 * noise) * np.exp([[2.9j], [3.5j]])

    fitted = levelled(sent, received)
    products = np.sum(fitted * sent.conj(), axis=1)
    shifts = [shift for shift in range(-(window // 2), window // 2 + 1) if shift]
    angles = np.angle(sum(np.roll(products, shift, axis=-1) for shift in shifts))
    expected = levelled(sent, fitted * np.exp(-1j * angles)[:, None])

    output = levelled(sent, Tracker(sent, received, all_known(share_of_x)).output(window))
    assert np.mean(np.abs(output - expected) ** 2) < 1e-3 * np.mean(np.abs(expected - sent) ** 2)


def test_the_tracker_passes_symbols_whose_neighbours_are_all_dark():
    sent = np.zeros((1, 2, 64), complex)
    sent[0, :, ::8] = 0.7 + 0.1j
    assert np.array_equal(Tracker(sent, sent * 1j, all_known(0.5)).output(4), sent * 1j)


def test_white_noise_grows_behind_the_tracker_as_reported():
    bare, tracked = simulate(
        LINEAR, Constellation.qam(16), launch_power_dbm=0, ase=True, phase_window=[None, 4],
        precision=0.1,
    )  # fmt: skip
    assert tracked.noise_growth > 1 + 1 / 16
    assert 10 ** ((bare.snr_db - tracked.snr_db) / 10) == pytest.approx(
        tracked.noise_growth, abs=0.002
    )
    assert abs(tracked.eta) < 4 * tracked.standard_error


def test_noise_by_formula_counts_as_if_it_had_passed_the_tracker():
    settings = {"launch_power_dbm": -3, "phase_window": 4, "transceiver_snr_db": 22}
    by_formula = simulate(SHORT, SHAPED, precision=0.05, **settings)
    sent, received = simulate_symbols(SHORT, SHAPED, ase=True, **settings)
    measured_db = -10 * np.log10(np.mean(np.abs(received - sent) ** 2))
    assert by_formula.snr_db == pytest.approx(measured_db, abs=0.04)
    assert by_formula.snr_01nm_db == pytest.approx(by_formula.snr_db + 10 * np.log10(32 / 12.5))


@pytest.mark.parametrize("share_of_x", [0.8, 1])
def test_unequal_polarizations_give_the_gn_models_count_of_products(share_of_x):
    """For Gaussian symbols, a polarization with share s gets the NLI 2s³ + s·(1 − s)²."""
    equal, unequal = (
        simulate(SHORT, Lopsided(s), launch_power_dbm=-10, precision=0.01)
        for s in (0.5, share_of_x)
    )
    products = sum(2 * s**3 + s * (1 - s) ** 2 for s in (share_of_x, 1 - share_of_x))
    assert unequal.eta / equal.eta == pytest.approx(products / 0.75, rel=0.04)


def test_a_dark_polarization_keeps_its_amplifier_noise():
    result = simulate(LINEAR, Lopsided(0), launch_power_dbm=0, ase=True, phase_window=32)
    assert abs(result.eta) < 4 * result.standard_error


@pytest.mark.parametrize("ase", [False, True])
def test_gray_16qam_at_10_db_carries_the_known_rate(ase):
    power_dbm = 10 * np.log10(LINEAR.ase_power_w * 1e3) + 13.0103
    result = simulate(
        LINEAR, Constellation.qam(16), launch_power_dbm=power_dbm, transceiver_snr_db=13.0103,
        ase=ase, precision=0.002,
    )  # fmt: skip
    assert result.snr_db == pytest.approx(10, abs=0.02)
    assert result.gmi_bits == pytest.approx(3.164, abs=0.012)


def test_symbols_with_no_alphabet_have_no_rate():
    noise = Symbols(Gaussian().sample(20_000, np.random.default_rng(0)))
    assert simulate(SHORT, noise, launch_power_dbm=0, precision=0.2).gmi_bits is None


def test_a_recording_comes_back_in_its_order():
    recording = Symbols(SHAPED.sample(6400, np.random.default_rng(0)))
    sent, received = simulate_symbols(SHORT, recording, launch_power_dbm=-5, count=10_000)
    assert np.array_equal(sent.reshape(-1, 2), recording.values)
    assert 0 < np.abs(received - sent).max() < 0.05


@pytest.mark.reference
def test_a_window_longer_than_the_usual_frame_changes_almost_nothing():
    bare, slow = simulate(
        SHORT, SHAPED, launch_power_dbm=0, phase_window=[None, 5000], precision=0.01
    )
    assert slow.eta == pytest.approx(bare.eta, abs=4 * bare.standard_error)
