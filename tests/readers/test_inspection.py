"""A sequence is undone to exactly what was sent, or named for what it is, but never mistaken."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from megn_lib import Ccdm, Constellation, Ess, Gaussian, InputError, MegnWarning, Symbols

QAM = Constellation.qam(16)
SWITCHED = Constellation(np.kron(np.eye(2), [[1], [1j], [-1], [-1j]]))
SHAPED = Constellation.maxwell_boltzmann(entropy_bits=5)


def draw(source=QAM, count=4096, seed=0):
    return source.sample(count, np.random.default_rng(seed))


def assert_same(symbols, sent, atol=1e-12):
    assert_allclose(symbols.values, sent / np.sqrt(np.mean(np.abs(sent) ** 2)), atol=atol)


def undone(values, note, **options):
    with pytest.warns(MegnWarning) as caught:
        symbols = Symbols(values, **options)
    assert any(note in str(warning.message) for warning in caught)
    assert note in symbols.origin
    return symbols


def held(sent, factor, phase=0.0):
    return sent[(np.arange(int((len(sent) - phase) * factor)) / factor + phase).astype(int)]


def stuffed(sent, factor):
    samples = np.zeros((int(np.ceil(len(sent) * factor)), 2), complex)
    samples[np.ceil(np.arange(len(sent)) * factor - 1e-9).astype(int)] = sent
    return samples


def shaped(sent, factor, roll_off, root=True, delay=0.3, reach=48):
    """A sum of pulses in time, whereas the library works on the spectrum."""
    times = np.arange(int(len(sent) * factor)) / factor - delay + 1e-7
    samples = np.zeros((len(times), 2), complex)
    for shift in range(-reach, reach + 1):
        slots = np.floor(times).astype(int) + shift
        t, b = times - slots, roll_off
        if root:
            pulse = (1 - b) * np.sinc(t * (1 - b)) + 4 * b / np.pi * np.cos(np.pi * t * (1 + b))
            pulse /= 1 - (4 * b * t) ** 2
        else:
            pulse = np.sinc(t) * np.cos(np.pi * b * t) / (1 - (2 * b * t) ** 2)
        samples += pulse[:, None] * sent[slots % len(sent)]
    return samples


def noisy(sent, snr_db):
    return sent + draw(Gaussian(), len(sent), seed=99) * 10 ** (-snr_db / 20)


def with_pilots(sent, every, length=1):
    sent = sent.copy()
    sent[np.arange(len(sent)) % every < length] = 1 + 1j
    return sent


def with_headers(sent):
    sent = sent.copy()
    frames = sent[: len(sent) // 256 * 256].reshape(-1, 256, 2)
    frames[:, :64] = draw(Constellation.qam(4), 64)
    return sent


LEGITIMATE = {
    "Gaussian": lambda n, seed: draw(Gaussian(), n, seed),
    "QPSK": lambda n, seed: draw(Constellation.qam(4), n, seed),
    "BPSK": lambda n, seed: draw(Constellation([1, -1]), n, seed),
    "4096QAM": lambda n, seed: draw(Constellation.qam(4096), n, seed),
    "PS-QPSK": lambda n, seed: draw(SWITCHED, n, seed),
    "mostly zero": lambda n, seed: draw(Constellation([0, 1, -1], [0.8, 0.1, 0.1]), n, seed),
    "short CCDM": lambda n, seed: draw(Ccdm(blocklength=4, pmf=[0.75, 0.25], mapping=1), n, seed),
    "short ESS": lambda n, seed: draw(Ess(blocklength=8, max_energy=56), n, seed),
    "rings": lambda n, seed: np.abs(draw(QAM, n, seed)) * np.sign(draw(Gaussian(), n, seed + 99)),
    "rounded": lambda n, seed: (draw(SHAPED, n, seed) * np.exp(0.3j)).round(3),
    "single precision": lambda n, seed: np.fft.ifft(np.fft.fft(draw(QAM, n, seed).astype("c8").T)),
    "pilots": lambda n, seed: with_pilots(draw(QAM, n, seed), 32),
    "dense pilots": lambda n, seed: with_pilots(draw(QAM, n, seed), 8),
    "doubled pilots": lambda n, seed: with_pilots(draw(QAM, n, seed), 16, 2),
    "pilots among Gaussians": lambda n, seed: with_pilots(draw(Gaussian(), n, seed), 32),
    "frame headers": lambda n, seed: with_headers(draw(QAM, n, seed)),
}


@pytest.mark.parametrize("name", LEGITIMATE)
def test_legitimate_sequences_raise_no_alarm(name):
    for seed, count in enumerate([1024] * 8 + [5000, 70_000]):
        values = LEGITIMATE[name](count, seed)
        with warnings.catch_warnings(action="error"):
            assert_allclose(Symbols(values).values, Symbols(values, as_sent=True).values)


@pytest.mark.parametrize("source", [QAM, SWITCHED, Gaussian()], ids=["QAM", "PS-QPSK", "Gaussian"])
@pytest.mark.parametrize("factor", [2, 3, 16, 1.5, 1.125, 23 / 8])
@pytest.mark.parametrize("oversampled", [held, stuffed])
def test_held_and_stuffed_samples_are_left_out(oversampled, factor, source):
    sent = draw(source)
    assert_same(undone(oversampled(sent, factor), f"{factor:.4g} samples per symbol"), sent)


def test_holding_may_start_in_mid_symbol_and_be_long():
    sent = draw(count=1100)
    assert_same(undone(held(sent, 4, phase=0.5), "4 samples per symbol"), sent[1:])
    assert_same(undone(stuffed(sent, 300), "300 samples per symbol"), sent)


SLOWER_WAVEFORMS = [
    pytest.param(*case, marks=pytest.mark.reference)
    for case in [
        (QAM, 4, 0.5, False),
        (SWITCHED, 2, 1, True),
        (Constellation.qam(256), 2, 0.05, True),
        (Constellation.named("8psk"), 23 / 8, 0.25, True),
    ]
]


def test_a_stated_factor_must_be_the_true_one():
    with pytest.raises(InputError, match="got 4, but the values change every 2"):
        Symbols(held(draw(), 2), samples_per_symbol=4)


@pytest.mark.parametrize(
    ("source", "factor", "roll_off", "root"),
    [(QAM, 2, 0.1, True), (SHAPED, 1.25, 0.2, True), *SLOWER_WAVEFORMS],
)
def test_a_waveform_is_refused_until_its_factor_is_given(source, factor, roll_off, root):
    sent = draw(source)
    samples = shaped(sent, factor, roll_off, root)
    with pytest.raises(InputError, match=r"waveform with about .*--samples-per-symbol"):
        Symbols(samples)
    assert_same(undone(samples, "recovered", samples_per_symbol=factor), sent, atol=0.02)


def test_the_steps_of_a_coarse_converter_are_not_taken_for_points():
    sent = draw()
    samples = shaped(sent, 2, 0.2, delay=0)
    codes = np.round(31 * samples / np.abs(samples.real).max())
    assert_same(undone(codes, "roll-off", samples_per_symbol=2), sent, atol=0.1)


def test_a_waveform_that_cannot_be_undone_is_refused():
    samples = shaped(draw(count=2048), 2, 0.1)
    for values, factor in ((samples, 1.5), (noisy(samples, 18), 2), (draw(), 2.5)):
        with pytest.raises(InputError, match="on distinct points"):
            Symbols(values, samples_per_symbol=factor)


@pytest.mark.parametrize("source", [QAM, SWITCHED, Gaussian()], ids=["QAM", "PS-QPSK", "Gaussian"])
@pytest.mark.parametrize("copies", [1.3, 2, 7.5])
def test_one_period_is_kept(source, copies):
    sent = draw(source, 3001)
    assert_same(undone(np.tile(sent, (8, 1))[: int(3001 * copies)], "every 3,001"), sent)


def test_a_period_after_a_preamble_and_too_short_a_period():
    values = np.r_[draw(count=500, seed=1), np.tile(draw(), (6, 1))]
    assert len(undone(values, "every 4,096").values) == 4096
    values = np.r_[draw(seed=1), np.tile(draw(), (4, 1))]
    assert len(undone(values, "standard error is too small").values) == len(values)
    with pytest.raises(InputError, match=r"got 127 symbols.*repeats every 127"):
        Symbols(np.tile(draw(count=127), (100, 1)))


@pytest.mark.parametrize(
    ("widths", "filling", "note"),
    [
        ((0, 2000), 0, "2,000 trailing zeros"),
        ((7, 0), 0, "7 leading zeros"),
        ((90_000, 90_000), 0, "90,000 leading zeros"),
        ((0, 300), 1, "300 trailing copies of one value"),
    ],
)
def test_padding_is_left_out(widths, filling, note):
    sent = draw()
    assert_same(undone(np.pad(sent, (widths, (0, 0)), constant_values=filling), note), sent)


def test_faults_are_undone_together():
    sent = draw()
    frames = np.tile(np.pad(sent, ((0, 100), (0, 0))), (5, 1))
    assert_same(undone(np.pad(held(frames, 2), ((64, 0), (0, 0))), "every 4,196"), sent)


def test_a_gap_is_named_and_kept():
    values = draw()
    values[1000:1400] = 0
    assert_same(undone(values, "400 in a row from symbol 1,001"), values)


@pytest.mark.parametrize(
    ("source", "snr_db", "count"),
    [(Constellation.qam(4), 5, 4096), (SHAPED, 25, 1024), (SHAPED, 15, 70_000), (QAM, 12, 4096)],
)
def test_noise_is_named(source, snr_db, count):
    undone(noisy(draw(source, count), snr_db) * np.exp(0.4j), "received or noisy")


def test_noise_is_named_after_a_converter_or_with_a_spinning_phase():
    received = noisy(draw(Constellation.qam(4), 70_000), 15)
    undone((64 * received).round(), "received or noisy")
    undone(received * np.exp(0.01j * np.arange(70_000))[:, None], "received or noisy")


def test_one_signal_in_both_columns():
    x = draw()[:, :1]
    undone(np.c_[x, 2j * x], "the same signal")
    with pytest.raises(InputError, match="the second was sent, and the first is a noisy copy"):
        Symbols(np.c_[noisy(x, 8)[:, :1], x])


NUMBERS = np.random.default_rng(0).integers(16, size=(4096, 2))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (NUMBERS, "from 0 to 15: indices"),
        (NUMBERS[:, 0] + 1.0, "from 1 to 16: indices"),
        (NUMBERS + 0j, "indices"),
        (NUMBERS + 1j * NUMBERS[::-1], "converter's codes"),
        (NUMBERS[:, 0] > 7, "bits or booleans"),
        (2 * (NUMBERS % 4) + 1, "amplitudes from 1 to 7"),
    ],
)
def test_numbers_without_signs_are_no_symbols(values, message):
    with pytest.raises(InputError, match=message):
        Symbols(values)


@pytest.mark.parametrize("base", [0, 1])
def test_indices_count_from_zero_or_one(base):
    points = np.exp(2j * np.pi * np.arange(16) / 16)
    symbols = Symbols(NUMBERS.T + base, constellation=Constellation(points))
    assert_same(symbols, points[NUMBERS])
    assert f"from {base} in the constellation's order" in symbols.origin
    pairs = Constellation(np.c_[points, points**3])
    assert_same(Symbols(NUMBERS[:, 0] + base, constellation=pairs), pairs.points[NUMBERS[:, 0]])


@pytest.mark.parametrize("gray", [False, True])
def test_shaped_indices_show_their_own_order(gray):
    """MATLAB numbers the levels of I and of Q by a Gray code, and others in rising order."""
    levels = np.random.default_rng(0).choice(8, (9000, 2, 2), p=np.r_[1:5, 4:0:-1] / 20)
    numbers = levels ^ (levels >> 1) if gray else levels
    symbols = Symbols(numbers @ [8, 1], constellation=Constellation.qam(64))
    sent = (2 * levels - 7) @ [1, 1j]
    assert_allclose(np.abs(symbols.values), np.abs(sent) / np.sqrt(np.mean(np.abs(sent) ** 2)))
    scrambled = np.random.default_rng(1).permutation(64)[numbers @ [8, 1]]
    with pytest.warns(MegnWarning, match="η depends on that order"):
        Symbols(scrambled, constellation=Constellation.qam(64))


@pytest.mark.parametrize(
    ("values", "order", "message"),
    [
        (NUMBERS, 4, "run from 0 to 15, but those of 4 points"),
        (NUMBERS, 64, "those of 64 points"),
        (NUMBERS.clip(1, 14), 16, "from 1 to 14"),
        (np.c_[NUMBERS, NUMBERS], 16, "one column per polarization"),
        (draw(), 16, "leave the constellation out"),
    ],
)
def test_indices_must_fit_the_constellation(values, order, message):
    with pytest.raises(InputError, match=message):
        Symbols(values, constellation=Constellation.qam(order))


def test_as_sent_takes_anything():
    values = np.tile(held(draw(count=300), 2), (4, 1))
    assert_same(Symbols(values, as_sent=True), values)
