"""The achievable rate, against direct integration, closed forms and samples."""

import math
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, special, stats

from megn_lib import Ccdm, Constellation, Ess, Gaussian, Symbols
from megn_lib.covariances.summary import summarise
from megn_lib.link.transceiver import Transceiver
from megn_lib.model.budget import Budget
from megn_lib.model.margin import Threshold, margin_db
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.rates import code_caveats, counted_quality, net_bits, quality_at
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


def quality(signal, snr_db, code_rate=None, ngmi_threshold=None):
    """In white noise alone."""
    alphabet = alphabet_of(signal)
    code = Transceiver(code_rate=code_rate, ngmi_threshold=ngmi_threshold)
    budgets = [Budget(transceiver=10 ** (-db / 10)) for db in np.atleast_1d(snr_db)]
    threshold = Threshold.of_code(alphabet, code)
    return SimpleNamespace(
        **asdict(quality_at(alphabet, snr_db)),
        net_bits=net_bits(alphabet, code_rate),
        margin_db=threshold and margin_db(budgets, 1, threshold),
        caveats=code_caveats(alphabet, code_rate),
    )


@pytest.mark.parametrize("snr_db", [-20, 3.3, 9.8, 21.7, 44])
def test_the_q_of_qpsk_is_its_snr(snr_db):
    assert quality(Constellation.qam(4), snr_db).q_db == pytest.approx(snr_db, abs=1e-4)


@pytest.mark.parametrize("snr_db", [12.2, 16.4, 27.9])
def test_the_ber_of_16qam_has_its_closed_form_however_it_is_turned(snr_db):
    tail = special.ndtr(-np.array([1, 3, 5]) * math.sqrt(10 ** (snr_db / 10) / 5))
    expected, qam = tail @ [3, 2, -1] / 4, Constellation.qam(16)
    assert quality(qam, snr_db).ber / expected == pytest.approx(1, abs=5e-4)
    in_2d = Constellation(qam.points * np.exp(0.3j), labels=qam.labels)
    assert quality(in_2d, snr_db).ber / expected == pytest.approx(1, abs=0.02)
    qpsk_in_4d = turned(Constellation.qam(4), 1)
    assert quality(qpsk_in_4d, snr_db - 7).q_db == pytest.approx(snr_db - 7, abs=0.03)


@pytest.mark.parametrize("signal", [*SIGNALS[1:4], Constellation.from_pmf([0.8, 0.2, 0, 0])])
def test_samples_show_the_same_ber_and_ngmi(signal):
    rng = np.random.default_rng(2)
    sent = signal.sample(100_000, rng)
    received = sent + 0.6 * Gaussian().sample(len(sent), rng)
    counted = counted_quality(alphabet_of(signal), sent, received, 0.36)
    expected = quality(signal, -10 * math.log10(0.36))
    assert counted.ber == pytest.approx(expected.ber, abs=4 * math.sqrt(expected.ber / 2e5))
    assert counted.ngmi == pytest.approx(expected.ngmi, abs=0.003)


@pytest.mark.parametrize("pmf", [[0.4, 0.3, 0.2, 0.1], [0.7, 0.3, 0, 0]])
def test_net_bits_and_margin_follow_their_definitions(pmf):
    pmf = np.array(pmf)
    entropy = 2 + 2 * stats.entropy(pmf, base=2)
    shaper = Ccdm(blocklength=50, pmf=pmf)
    for signal, loss in ((Constellation.from_pmf(pmf), 0), (shaper, shaper.rate.loss_bits)):
        found = quality(signal, 15, 0.8, 0.86)
        assert found.net_bits == pytest.approx(entropy - loss - 0.2 * 6)
        at_threshold = pam_rate(pmf, GRAY_8, 15 - found.margin_db)
        assert 1 - (entropy - at_threshold) / 6 == pytest.approx(0.86, abs=1e-5)


def test_an_ideal_code_of_rate_one_half_needs_0_187_db_on_qpsk():
    at_0_db = quality(Constellation.qam(4), 0, 0.5)
    assert -at_0_db.margin_db == pytest.approx(0.187, abs=1e-3)


def test_subcarriers_share_their_errors_and_their_code():
    qam = Constellation.qam(16)
    both, each = quality(qam, [10, 14], 0.8), [quality(qam, db) for db in (10, 14)]
    assert both.ber == pytest.approx(np.mean([one.ber for one in each]))
    noises = 10 ** (-np.array([10, 14]) / 10)
    noises += noises.mean() * (10 ** (both.margin_db / 10) - 1)
    assert quality(qam, -10 * np.log10(noises)).ngmi == pytest.approx(0.8)


def test_only_a_shaper_needs_its_parity_on_the_signs():
    assert quality(Constellation.qam(64), 15, 0.5).net_bits == pytest.approx(3)
    assert quality(Ccdm(blocklength=100), 15, 2 / 3).caveats == ()
    unfit = quality(Ccdm(blocklength=100), 15, 0.6)
    assert (unfit.net_bits, unfit.margin_db) == (None, None)
    assert [c.code for c in unfit.caveats] == ["parity_exceeds_signs"]


def test_symbols_with_their_rate_loss_compete_with_their_shaper():
    shaper = Ccdm(blocklength=40)
    sent = shaper.sample(40_000, np.random.default_rng(5))
    stated, expected = Symbols(sent, rate_loss_bits=shaper.rate.loss_bits), quality(shaper, 14, 0.8)
    assert rate(stated, 14) == pytest.approx(rate(shaper, 14), abs=1e-3)
    found, unstated = quality(stated, 14, 0.8), quality(Symbols(sent), 14, 0.8)
    for name in ("ber", "ngmi", "net_bits", "margin_db"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=2e-3)
    assert unstated.ber == found.ber
    assert [c.code for c in (*found.caveats, *unstated.caveats)] == ["unknown_rate_loss"]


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
    assert (str(*restored.caveats), restored.covariances.max_delay) == ("w", 2)
    assert restored.alphabet.rate_bits(10) is None


def behind_a_phase_error(signal, noise, variance, count=60_000):
    """The sent symbols, and those received behind the fitted gain."""
    rng = np.random.default_rng(6)
    sent, turn = signal.sample(count, rng), math.sqrt(variance) * rng.normal(size=(count, 1))
    circular = math.sqrt(noise - math.expm1(variance)) * Gaussian().sample(count, rng)
    return sent, sent * np.exp(1j * turn + variance / 2) + circular


@pytest.mark.parametrize(
    ("signal", "snr_db"),
    [
        (Ccdm(blocklength=40), 19),
        (Constellation.named("8psk"), 12),
        (Constellation.named("32qam"), 18),
        (turned(Constellation.qam(4), 1), 9),
        (Symbols(Constellation.qam(16).sample(9000, np.random.default_rng(0))), 15),
    ],
)
def test_samples_show_what_a_phase_error_costs(signal, snr_db):
    alphabet, noise = alphabet_of(signal).labelled, 10 ** (-snr_db / 10)
    source = Constellation.qam(16) if isinstance(signal, Symbols) else signal
    bits, wrong = alphabet.counted(*behind_a_phase_error(source, noise, noise / 2), noise)
    doubt, circular = (
        alphabet.entropy_bits - alphabet.gross_bits(snr_db, v) for v in (noise / 2, 0)
    )
    assert doubt > 1.4 * circular
    assert doubt == pytest.approx(alphabet.entropy_bits - bits, rel=0.1)
    ber = math.exp(alphabet.log_ber(snr_db, noise / 2))
    assert ber == pytest.approx(wrong / alphabet.label_bits, rel=0.1)


@pytest.mark.parametrize(("snr_db", "share"), [(16, 0.3), (23, 0.2), (24, 0.5), (25, 0.9)])
def test_rare_errors_behind_a_phase_error_equal_direct_integration(snr_db, share):
    noise, levels = 10 ** (-snr_db / 10), np.array([-3, -1, 1, 3]) / math.sqrt(10)
    variance, steps = share * noise, np.linspace(-12, 12, 961)
    turn = np.exp(1j * math.sqrt(variance) * steps + variance / 2)
    means = (np.add.outer(levels, 1j * levels)[..., None] * turn).real
    edges = np.array([-np.inf, *(levels[:-1] + levels[1:]) / 2, np.inf])
    sigma, expected = math.sqrt((noise - math.expm1(variance)) / 2), 0
    for sent, taken in zip(*np.nonzero(1 - np.eye(4)), strict=True):
        beyond = special.ndtr(
            np.sign(taken - sent) * (means[sent].T - edges[taken : taken + 2, None, None]) / sigma
        )
        mass = np.abs(beyond[0] - beyond[1]).mean(axis=1) @ stats.norm.pdf(steps) / 40
        expected += mass * [0, 1, 2, 1][abs(taken - sent)] / 8
    found = math.exp(alphabet_of(Constellation.qam(16)).log_ber(snr_db, variance))
    assert found / expected == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("signal", SIGNALS[1:])
def test_a_phase_error_sets_in_smoothly_and_cases_are_averaged(signal):
    alphabet = alphabet_of(signal)
    assert alphabet.gross_bits(9.2, 1e-9) == pytest.approx(alphabet.gross_bits(9.2), abs=1e-7)
    each = [alphabet.ngmi(9.2, 0.01), alphabet.ngmi(12, 0.02)]
    assert alphabet.ngmi([9.2, 12], [0.01, 0.02]) == pytest.approx(np.mean(each))
    extremes = [alphabet.rate_bits(db, v) for db in (-math.inf, 0, 40, math.inf) for v in (1e-5, 9)]
    assert all(0 <= bits <= alphabet.entropy_bits for bits in extremes)


def test_the_rate_in_four_dimensions_is_smooth_in_the_points():
    start, direction = np.random.default_rng(7).normal(size=(2, 16, 4))
    start /= np.linalg.norm(start, axis=1, keepdims=True)  # any move reorders their energies
    moved = (
        Constellation((start + t * direction).view(complex), labels=range(16))
        for t in np.linspace(-0.01, 0.01, 7)
    )
    assert np.abs(np.diff([rate(signal, 8.2) for signal in moved], 4)).max() < 1e-6


@pytest.mark.parametrize("snr_db", [5, 16.2, 26])
def test_many_points_in_the_plane_have_the_rate_and_ber_of_their_quadratures(snr_db):
    qam = Constellation.from_pmf()
    in_2d = Constellation(qam.points * np.exp(0.3j), qam.probabilities, qam.labels)
    assert quality(in_2d, snr_db).ber / quality(qam, snr_db).ber == pytest.approx(1, abs=0.005)
    plain = Constellation(in_2d.points, qam.probabilities)
    expected = pam_rate(np.array([0.4, 0.3, 0.2, 0.1]), "a b c d e f g h", snr_db)
    assert rate(plain, snr_db) == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize(
    "shaper",
    [
        Ccdm(blocklength=10),
        Ccdm(blocklength=10, mapping=2),
        Ess(blocklength=4, max_energy=60),
        Ess(blocklength=6, max_energy=54),
    ],
)
def test_what_the_quadratures_share_is_part_of_a_stated_rate_loss(shaper):
    sent = shaper.sample(60_000, np.random.default_rng(5))
    stated = Symbols(sent, rate_loss_bits=shaper.rate.loss_bits)
    for snr_db in (14, 40):
        assert rate(stated, snr_db) == pytest.approx(rate(shaper, snr_db), abs=0.01)


@pytest.mark.parametrize("name", ["32qam", "ps-qpsk"])
def test_a_small_rate_loss_does_not_make_a_format_square(name):
    source = Constellation.named(name)
    stated = Symbols(source.sample(50_000, np.random.default_rng(5)), rate_loss_bits=0.01)
    assert rate(stated, 40) == pytest.approx(source.rate.rate_bits - 0.01, abs=0.002)


@pytest.mark.parametrize(
    ("name", "blur"), [("16qam", 1e-4), ("16qam", 0.02), ("12psk", 1e-13), ("bpsk", 0.02)]
)
def test_values_that_scatter_about_their_points_do_not_count_as_further_points(name, blur):
    rng = np.random.default_rng(5)
    sent = Constellation.named(name).sample(5000, rng)
    blurred = Symbols(sent + blur * Gaussian().sample(len(sent), rng), as_sent=True)
    found, expected = quality(blurred, 12, 0.8), quality(Symbols(sent), 12, 0.8)
    assert (found.ngmi, found.net_bits) == pytest.approx((expected.ngmi, expected.net_bits), 0.005)
    assert (found.ber or 0) == pytest.approx(expected.ber or 0, rel=0.01)
