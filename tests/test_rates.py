"""The achievable rate, against direct integration, closed forms and samples."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from megn_lib import Ccdm, Constellation, Ess, Gaussian, InputError, Symbols
from megn_lib.covariances.summary import summarise
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.names import square_qam_order
from megn_lib.study.covariance_tables import (
    summary_from_table,
    summary_to_table,
)
from megn_lib.study.parquet import read_table, write_table


def rate(signal, snr_db):
    return alphabet_of(signal).rate_bits(snr_db)


def pam_rate(pmf, words, snr_db):
    """Twice H(X) − Σ H(word[i] | Y) of a PAM, with levels in rising order, by Simpson's rule."""
    weights = np.concatenate([pmf[::-1], pmf]) / 2
    levels = np.arange(1.0 - len(weights), len(weights), 2)
    sigma = math.sqrt(weights @ levels**2 / 10 ** (snr_db / 10))
    y = np.linspace(levels[0] - 8 * sigma, levels[-1] + 8 * sigma, 8001)
    joint = weights[:, None] * stats.norm.pdf(y, levels[:, None], sigma) + 1e-300
    bits = stats.entropy(weights, base=2)
    for column in np.array([list(word) for word in words.split()]).T:
        for value in set(column):
            part = joint[column == value].sum(axis=0)
            bits += integrate.simpson(part * np.log2(part / joint.sum(axis=0)), x=y)
    return 2 * bits


GRAY_8 = "000 001 011 010 110 111 101 100"


def turned(signal, seed):
    """The same two polarizations as one 4-D format, rotated so that no coordinate splits off."""
    x, y = np.indices((len(signal.points),) * 2).reshape(2, -1)
    pairs = np.hstack([signal.points[x], signal.points[y]]).view(float)
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
    return Constellation(
        (pairs @ rotation).view(complex),
        signal.probabilities[x] * signal.probabilities[y],
        np.hstack([signal.labels[x], signal.labels[y]]),
    )


def test_gray_16qam_at_10_db():
    assert round(rate(Constellation.named("16-QAM"), 10), 3) == 3.164


@pytest.mark.parametrize("snr_db", [-3.1, 6.26, 14.8, 21.3, 27])
def test_shaped_amplitudes_equal_direct_integration(snr_db):
    pmf = np.array([0.4, 0.3, 0.2, 0.1])
    expected = pam_rate(pmf, GRAY_8, snr_db)
    assert rate(Constellation.from_pmf(pmf), snr_db) == pytest.approx(expected, abs=3e-5)
    shaper = Ccdm(blocklength=20)
    net = max(expected - shaper.rate.loss_bits, 0)
    assert rate(shaper, snr_db) == pytest.approx(net, abs=3e-5)


def test_labels_decide_the_rate_and_their_absence_is_said():
    line = np.arange(-3, 4, 2)
    points, uniform = np.add.outer(line, 1j * line).ravel(), np.array([0.5, 0.5])
    natural = alphabet_of(Constellation(points, labels=range(16)))
    assert natural.is_bitwise
    assert natural.rate_bits(6) == pytest.approx(pam_rate(uniform, "00 01 10 11", 6), abs=3e-5)
    plain = alphabet_of(Constellation(points))
    assert not plain.is_bitwise
    assert "symbol-wise" in plain.note
    assert plain.rate_bits(6) == pytest.approx(pam_rate(uniform, "a b c d", 6), abs=3e-5)


@pytest.mark.parametrize("snr_db", [2, 9.3, 17])
def test_a_rotation_keeps_the_rate(snr_db):
    shaped, small = Constellation.from_pmf(), Constellation.from_pmf([0.7, 0.3])
    in_2d = Constellation(shaped.points * np.exp(0.3j), shaped.probabilities, shaped.labels)
    assert rate(in_2d, snr_db) == pytest.approx(rate(shaped, snr_db), abs=1e-4)
    assert rate(turned(small, 1), snr_db) == pytest.approx(rate(small, snr_db), abs=3e-3)


SIGNALS = [
    Gaussian(),
    Ess(blocklength=8, max_energy=96),
    *map(Constellation.named, ["bpsk", "8psk", "3psk", "32qam", "PS-QPSK", "36QAM"]),
]


@pytest.mark.parametrize("signal", SIGNALS)
def test_samples_show_the_same_rate(signal):
    rng = np.random.default_rng(2)
    sent = signal.sample(40_000, rng)
    received = sent + 0.5 * Gaussian().sample(len(sent), rng)
    measured = alphabet_of(signal).information_bits(sent, received, 0.25)
    assert measured == pytest.approx(rate(signal, 10 * math.log10(4)), abs=0.02)


@pytest.mark.parametrize("signal", SIGNALS[1:])
def test_the_rate_rises_from_zero_to_the_signals_own_and_stays_below_capacity(signal):
    snrs_db = np.array([-math.inf, -20, -0.2, 0, 0.2, 12.1, 45, math.inf])
    rates = np.array([rate(signal, snr_db) for snr_db in snrs_db])
    assert np.all(np.diff(rates) >= -1e-12)
    assert np.all(rates <= np.log2(1 + 10 ** (snrs_db / 10)) + 1e-4)
    assert rates[[0, -1]] == pytest.approx([0, signal.rate.rate_bits], abs=1e-6)


@pytest.mark.parametrize("name", ["64qam", "8qam", "ps-qpsk"])
def test_a_file_has_the_rate_of_its_alphabet(name):
    source = Constellation.named(name)
    found = alphabet_of(Symbols(source.sample(50_000, np.random.default_rng(3))))
    assert found.rate_bits(9) == pytest.approx(rate(Constellation(source.points), 9), abs=0.005)
    assert "rate loss is unknown" in found.note


def test_no_rate_comes_with_its_reason():
    noise = Gaussian().sample(20_000, np.random.default_rng(4))
    for signal, reason in ((Symbols(noise), "too many"), (Constellation(noise), "20,000 points")):
        assert rate(signal, 10) is None
        assert reason in alphabet_of(signal).note


@pytest.mark.parametrize("signal", SIGNALS)
def test_a_stored_summary_gives_the_same_rate(signal, tmp_path):
    summary = summarise(signal)
    table, details = summary_to_table(summary)
    write_table(tmp_path / "t", table, "digest", details)
    restored = summary_from_table(read_table(tmp_path / "t", "digest"))
    restored.alphabet.rate_bits(8.4)  # what was asked before must not matter
    assert restored.alphabet.rate_bits(7.7) == summary.alphabet.rate_bits(7.7)
    assert restored.alphabet.is_bitwise == summary.alphabet.is_bitwise
    assert (restored.rate, restored.origin) == (summary.rate, summary.origin)


def test_a_table_of_the_first_release_loads(tmp_path):
    table, _ = summary_to_table(summarise(Ccdm(blocklength=12)))
    write_table(tmp_path / "t", table, "d", {"complete": True, "rate": None, "warnings": ["w"]})
    restored = summary_from_table(read_table(tmp_path / "t", "d"))
    assert (restored.notes, restored.covariances.max_delay) == (("w",), 2)
    assert restored.alphabet.rate_bits(10) is None


@pytest.mark.parametrize(
    ("name", "count", "fourth_moment"),
    [
        ("bpsk", 2, 1),
        ("PM-QPSK", 4, 1),
        ("pdm_8-PSK", 8, 1),
        ("DP-16QAM", 16, 1.32),
        ("QAM 64", 64, 1.381),
        ("8QAM", 8, 4 / 3),
        ("32qam", 32, 1.31),
        ("128-QAM", 128, 1.3427),
        ("PS-QPSK", 8, 2),
    ],
)
def test_names_give_the_textbook_formats(name, count, fourth_moment):
    points = Constellation.named(name).points
    assert len(points) == count
    assert np.mean(np.abs(points) ** 4) == pytest.approx(fourth_moment, abs=1e-4)


@pytest.mark.parametrize("name", ["8psk", "64psk", "qpsk", "256qam"])
def test_nearest_points_differ_in_one_bit(name):
    signal = Constellation.named(name)
    distances = np.abs(signal.points - signal.points.T)
    one, other = np.nonzero(np.isclose(distances, distances[distances > 0].min()))
    assert np.all(np.sum(signal.labels[one] != signal.labels[other], axis=1) == 1)


@pytest.mark.parametrize("name", ["", "qam", "17qam", "1psk", "65536qam", "ps-16qam", "dp-", 16])
def test_an_unknown_name_is_refused(name):
    with pytest.raises(InputError, match="allowed are BPSK"):
        Constellation.named(name)


def test_only_square_qam_has_a_square_order():
    assert square_qam_order("DP-64QAM") == 64
    with pytest.raises(InputError, match="square"):
        square_qam_order("32qam")


def test_labels_come_in_three_forms():
    rows = [[0, 0], [0, 1], [1, 1], [1, 0]]
    for labels in (rows, [0, 1, 3, 2], [0.0, 1.0, 3.0, 2.0], ["00", "01", "11", "10"]):
        assert Constellation([1, 1j, -1, -1j], labels=labels).labels.tolist() == rows


@pytest.mark.parametrize(
    "labels", [[0], [1, 1], [0, -1], [0, 0.5], [0, math.nan], ["0", "10"], ["a", "b"], [0, 1j], 3]
)
def test_bad_labels_are_refused(labels):
    with pytest.raises(InputError, match="labels"):
        Constellation([1, -1], labels=labels)
