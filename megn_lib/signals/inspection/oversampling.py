"""Telling several samples per symbol from one."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from megn_lib.arrays import AnyArray, ComplexArray
from megn_lib.errors import Caveat, InputError, caveat

AS_SENT = "pass `--as-sent` (`as_sent` in a config or in Python) to take the values as they are"
SAME = 1e-4
"""Values of unit power that are closer than this differ by rounding only."""
EXCERPT = 1 << 16
LONGEST_PATTERN = 256
LOWEST_FACTOR = 1.1
"""Sparser idle slots are part of a frame, such as a doubled pilot."""
EMPTY_LEVEL = 0.3
"""Of the spectrum's plateau. Chance leaves 1,024 independent symbols well above it."""


def middle(values: AnyArray, count: int = EXCERPT) -> AnyArray:
    return values[max(0, len(values) - count) // 2 :][:count]


def without_held_samples(
    values: ComplexArray, samples_per_symbol: float | None, notes: list[Caveat]
) -> ComplexArray:
    """Undo zero-stuffing or holding, by a whole or a fractional factor. Else return `values`."""
    if samples_per_symbol == 1:
        return values
    patterns = []
    for column in values.T:
        if (pattern := _symbol_starts(column)) is None:
            return values
        patterns.append(pattern)
    factor, *others = {Fraction(len(pattern), int(pattern.sum())) for pattern in patterns}
    if others:
        return values
    if samples_per_symbol and abs(samples_per_symbol / factor - 1) > 1e-3:
        raise InputError(
            f"got {samples_per_symbol:g}, but the values change every {float(factor):.4g} samples",
            "samples_per_symbol",
        )
    columns = [
        column[np.tile(pattern, len(column) // len(pattern) + 1)[: len(column)]]
        for column, pattern in zip(values.T, patterns, strict=True)
    ]
    count = min(map(len, columns))
    wording = (
        "there are {factor:.4g} samples per symbol, the extra ones zeros or copies, "
        "so one sample of each symbol was used"
    )
    notes.append(caveat("held_samples", wording, factor=float(factor)))
    return np.column_stack([column[:count] for column in columns])


def _symbol_starts(column: ComplexArray) -> AnyArray | None:
    """A repeating mask of evenly spread times, outside which no new value ever appears."""

    def news(values: ComplexArray) -> AnyArray:
        return 1 + np.flatnonzero((np.abs(values[1:]) > SAME) & (np.abs(np.diff(values)) > SAME))

    head = column[: 32 * LONGEST_PATTERN]
    times = news(head)
    if not 2 < len(times) < len(head) / LOWEST_FACTOR:
        return None
    periods = (*range(2, len(head) // 32), int(np.gcd.reduce(np.diff(times))))
    masks = [np.bincount(times % period, minlength=period) > 0 for period in periods]
    for starts in sorted((mask for mask in masks if LOWEST_FACTOR * mask.mean() <= 1), key=np.mean):
        gaps = np.diff(np.flatnonzero(np.tile(starts, 2)))
        if np.ptp(gaps) <= 1 and starts[news(column) % len(starts)].all():
            return starts
    return None


def require_one_sample_per_symbol(values: ComplexArray, *, is_discrete: bool) -> None:
    """Symbols fill the whole spectrum, and pulses only the symbol rate's share of it."""
    excerpt = middle(values)
    bins = max(64, len(excerpt) // 128)
    frames = sliding_window_view(excerpt - excerpt.mean(axis=0), bins, axis=0)[:: bins // 2]
    spectrum = np.sort(np.mean(np.abs(np.fft.fft(frames * np.hanning(bins))) ** 2, axis=(0, 1)))
    plateau = spectrum[np.searchsorted(spectrum.cumsum(), spectrum.sum() / 2)]
    empty = np.mean(spectrum < EMPTY_LEVEL * plateau)
    # A line code cuts a narrow notch too, but leaves the values on their points.
    if empty > (0.2 if is_discrete else 0.02):
        raise InputError(
            f"this looks like a waveform with about {plateau / spectrum.mean():.2g} samples per "
            f"symbol: {empty:.0%} of its spectrum is nearly empty. Give the exact number with "
            "`--samples-per-symbol` (`samples_per_symbol` in a config or in Python), or save the "
            f"symbols before pulse shaping, or {AS_SENT}",
            "symbols",
        )
