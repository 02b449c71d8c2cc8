"""The symbols of a transmitter's waveform, whose pulse and timing are not known."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.errors import Caveat, InputError, caveat
from megn_lib.signals.inspection.oversampling import middle

SEARCHED_SYMBOLS = 8192
COMPARED_SYMBOLS = 4096
POINT_RADII = (0.12, 0.06, 0.03, 0.015)
"""At unit power. The widest admits interference between symbols of about −27 dB."""
COARSEST_STEP = 0.15
"""Of a converter, at unit power. Levels further apart are those of the symbols."""


def recover_symbols(
    samples: ComplexArray, samples_per_symbol: float, notes: list[Caveat]
) -> ComplexArray:
    """Find the matched filter and sampling instant that put the values on distinct points.

    The pulse is a root raised cosine, or one that needs no filter, such as a raised cosine.
    """
    # Imported here, because few predictions need them and they take long to load.
    from scipy.optimize import minimize
    from scipy.spatial import KDTree

    factor = Fraction(samples_per_symbol).limit_denominator(1000)
    if len(samples) < max(factor.numerator, 256 * samples_per_symbol):
        raise InputError(f"got {float(factor):g}, for {len(samples):,} rows", "samples_per_symbol")
    # Cut at a whole number of symbols, so that the excerpt's timing is that of the whole.
    length = int(SEARCHED_SYMBOLS * factor)
    start = max(0, len(samples) - length) // 2 // factor.numerator * factor.numerator
    excerpt = samples[start : start + length, :1]
    trial = _receiver(excerpt, factor)

    def kurtosis(setting: list[float]) -> float:
        return float(np.mean(np.abs(trial(*setting)) ** 4))

    def scatter(setting: list[float], dither: float = 0) -> float:
        points = _clear_of_the_ends(trial(*setting)).view(float).reshape(-1, 2)
        points += dither * np.random.default_rng(0).random(points.shape)
        return float(np.median(KDTree(points).query(points, k=[2])[0]))

    def best_of(settings: list[list[float]]) -> list[float]:
        """A converter's steps make raw samples coincide, which must not pass for points."""
        step = np.diff(np.unique(excerpt.real)).min(initial=np.inf) / excerpt.std()
        return min(settings, key=lambda one: scatter(one, step if step < COARSEST_STEP else 0))

    def descend(cost: Callable[[list[float]], float], start: list[float], step: float) -> list:
        simplex = start + step * np.tri(len(start) + 1, len(start), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1, "maxfev": 100}
        return list(minimize(cost, start, method="Nelder-Mead", options=options).x)

    # Interference makes most formats more Gaussian, which leads close. Their scatter decides.
    delays, found = np.arange(-8, 8) / 16, []
    for grid in ([[d] for d in delays], [[d, b] for d in delays for b in (0.1, 0.4, 0.8)]):
        close = descend(kurtosis, min(grid, key=kurtosis), 0.05)
        found.append(descend(scatter, best_of([close, *grid]), 0.02))
    best = best_of(found)
    symbols = _receiver(samples, factor)(*best)
    if not all(map(_sits_on_points, symbols.T)):
        raise InputError(
            f"at {float(factor):g} samples per symbol no root-raised-cosine filter or sampling "
            "instant puts the values on distinct points. Check that number. A received, distorted "
            "or Gaussian waveform cannot be undone: save the symbols before pulse shaping",
            "symbols",
        )
    pulse = f"root-raised-cosine pulses of roll-off {abs(best[-1]):.2f}" if best[1:] else "pulses"
    wording = "the symbols were recovered from {pulse} at {factor:g} samples per symbol"
    notes.append(caveat("waveform", wording, pulse=pulse, factor=float(factor)))
    return symbols


def _receiver(samples: ComplexArray, factor: Fraction) -> Callable[..., ComplexArray]:
    """A function from a delay in symbols, and perhaps a roll-off, to symbols of unit power."""
    samples = samples[: len(samples) // factor.numerator * factor.numerator]
    count = int(len(samples) / factor)
    lines = np.fft.fftfreq(len(samples), 1 / len(samples)).round().astype(int)
    spectrum, frequency = np.fft.fft(samples, axis=0), lines / count

    def sampled(delay: float, roll_off: float | None = None) -> ComplexArray:
        response = np.exp(2j * np.pi * frequency * delay)
        if roll_off is not None:
            flank = (np.abs(frequency) - 0.5) / max(abs(roll_off), 1e-9) + 0.5
            response *= np.cos(np.pi / 2 * flank.clip(0, 1))
        folded = np.zeros((spectrum.shape[1], count), complex)
        for row, column in zip(folded, spectrum.T, strict=True):
            np.add.at(row, lines % count, column * response)
        symbols = np.fft.ifft(folded).T
        return symbols / np.sqrt(np.mean(np.abs(symbols) ** 2))

    return sampled


def _clear_of_the_ends(symbols: ComplexArray) -> ComplexArray:
    return np.ascontiguousarray(middle(symbols, min(COMPARED_SYMBOLS, 3 * len(symbols) // 4)))


def _sits_on_points(column: ComplexArray) -> bool:
    """Distinct points take as many discs to cover when the discs are made twice as wide."""
    sample = _clear_of_the_ends(column)

    def discs(radius: float) -> int:
        left, count = sample, 0
        while len(left):
            left, count = left[np.abs(left - left[0]) > radius], count + 1
        return count

    return any(discs(r) <= min(1.2 * discs(2 * r), len(sample) / 2) for r in POINT_RADII)
