"""What a sequence really is: padded, oversampled, repeated, noisy, or one signal twice.

What can be undone exactly is undone, and what cannot is refused or noted. Each test looks at an
excerpt, and at the whole sequence only to confirm a suspicion.
"""

import math
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray
from megn_lib.errors import Caveat, InputError, caveat
from megn_lib.signals.inspection.oversampling import (
    AS_SENT,
    SAME,
    middle,
    require_one_sample_per_symbol,
    without_held_samples,
)
from megn_lib.signals.inspection.waveform import recover_symbols

MIN_SYMBOLS = 1024
MAX_POINTS = 4096
"""Per polarization. A sequence with more distinct values counts as continuous."""
MAX_RINGS = 64
CHANCE = 1e-9
"""A pattern counts only if symbols drawn at random would show it less often than this."""
NEARLY_ZERO = 0.02
SHORTEST_CONSTANT_PADDING = 64
MATCHED_SYMBOLS = 32


class NotTwoPolarizations(InputError):
    """The way on is to give one of the two columns alone."""


class Texture(Enum):
    POINTS = auto()
    GAUSSIAN = auto()
    NOISY = auto()


def inspected(
    values: ComplexArray, samples_per_symbol: float | None
) -> tuple[ComplexArray, list[Caveat]]:
    """The symbols in `values` of about unit power, and a clause on each thing that was found."""
    notes: list[Caveat] = []
    values = _without_padding(values, notes)
    symbols = without_held_samples(values, samples_per_symbol, notes)
    is_waveform = symbols is values and (samples_per_symbol or 1) > 1
    # A frame may have been padded before it was repeated.
    symbols = _without_padding(_one_period(symbols, notes), notes)
    if is_waveform:
        assert samples_per_symbol
        symbols = _without_padding(recover_symbols(symbols, samples_per_symbol, notes), notes)
    require_enough(symbols, notes)
    notes += _gaps(symbols)
    if not is_waveform:
        textures = [texture_of(column) for column in symbols.T]
        if samples_per_symbol is None:
            require_one_sample_per_symbol(symbols, is_discrete=Texture.POINTS in textures)
        notes += [*_twins(symbols, textures), *_noise(textures)]
    return symbols, notes


def require_enough(values: ComplexArray, notes: list[Caveat]) -> None:
    needed = MIN_SYMBOLS * 2 // values.shape[1]
    if len(values) < needed:
        cause = "; ".join(map(str, notes)) or "A list of points is a constellation"
        raise InputError(
            f"got {len(values):,} symbols; at least {needed:,} are needed, and about a million "
            f"give η to 0.2%. {cause[0].upper()}{cause[1:]}",
            "symbols",
        )


def texture_of(column: ComplexArray) -> Texture:
    """Sent symbols sit on points or rings, or are Gaussian. Noise leaves something in between."""
    sample = middle(column)
    sample = sample / (np.abs(sample).max() or 1)
    sample = sample / (math.sqrt(np.mean(np.abs(sample) ** 2)) or 1)
    count = len(sample)
    _, which, times_seen = np.unique(sample.round(6), return_inverse=True, return_counts=True)
    # Many points that recur exactly, a few that are blurred by rounding, or rings.
    if (
        len(times_seen) <= min(MAX_POINTS, 0.95 * count)
        or len(np.unique(sample.round(3))) <= count / 16
        or len(np.unique(np.abs(sample).round(4))) <= MAX_RINGS
    ):
        return Texture.POINTS
    a = sample[times_seen[which] <= 2 + count / 1000]  # without any pilots
    # Gaussian noise shrinks a constellation's fourth cumulants, but does not remove them.
    a, count = (a - a.mean()) / a.std(), len(a)
    squareness = abs(np.mean(a**4) - 3 * np.mean(a**2) ** 2)
    flatness = 2 - np.mean(np.abs(a) ** 4)
    is_square = squareness > math.sqrt(-math.log(CHANCE) * np.mean(np.abs(a) ** 8) / count)
    is_flat = flatness > 0.2 + 6 / math.sqrt(count)
    is_clustered = _crowding(a, 0.06) > 1.6 * _crowding(a, 0.4)
    return Texture.NOISY if is_square or is_flat or is_clustered else Texture.GAUSSIAN


def _crowding(values: ComplexArray, side: float) -> float:
    """Pairs that share a square of this side, per area. A smooth density hardly minds the side."""
    _, counts = np.unique((values / side).round(), return_counts=True)
    return float(counts @ (counts - 1)) / side**2


def _is_unlikely_run(length: int, among: AnyArray) -> bool:
    """Whether a value that is as frequent as `among` is true would come so often in a row."""
    return length * math.log((among.sum() + 1) / (len(among) + 2)) < math.log(CHANCE)


def _without_padding(values: ComplexArray, notes: list[Caveat]) -> ComplexArray:
    for end, step in (("leading", 1), ("trailing", -1)):
        length, filling = max(_padding(column) for column in values[::step].T)
        if length:
            wording = "the {length:,} {end} {filling} are padding, and were left out"
            notes.append(caveat("padding", wording, length=length, end=end, filling=filling))
            values = values[::step][length:][::step]
    return values


def _padding(column: ComplexArray) -> tuple[int, str]:
    """The run at the start of `column`, if it is too long for a format that has its value."""
    is_zero = abs(column[0]) < NEARLY_ZERO
    value, tolerance = (0, NEARLY_ZERO) if is_zero else (column[0], SAME)
    size = 1024
    while (same := np.abs(column[:size] - value) < tolerance).all():
        if size >= len(column):
            raise InputError("every symbol of a polarization is the same", "symbols")
        size *= 16
    length = int(same.argmin())
    is_padding = (is_zero or length >= SHORTEST_CONSTANT_PADDING) and _is_unlikely_run(
        length, np.abs(column[length : length + 4096] - value) < tolerance
    )
    return length * is_padding, "zeros" if is_zero else "copies of one value"


def _gaps(values: ComplexArray) -> list[Caveat]:
    """Zeros inside a sequence may be a pause between bursts, which the fibre sees too."""
    is_zero = np.logical_and.reduce([column == 0 for column in values.T])
    if not is_zero.any():
        return []
    starts, stops = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2).T
    longest = int(np.argmax(stops - starts))
    length = stops[longest] - starts[longest]
    if not _is_unlikely_run(length // 2, is_zero):  # halved, as a run can start anywhere
        return []
    wording = (
        "{share:.1%} of the time slots are empty, {length:,} in a row from symbol {start:,} on; "
        "they count as sent, so remove them if they are padding"
    )
    return [caveat("gaps", wording, share=is_zero.mean(), length=length, start=starts[longest] + 1)]


def _one_period(values: ComplexArray, notes: list[Caveat]) -> ComplexArray:
    """Copies of a frame tell nothing new, and would shrink the standard error to zero."""
    count, rng = len(values), np.random.default_rng(0)

    def differing(delay: int, times: AnyArray) -> float:
        return float(np.mean(np.abs(values[times] - values[times + delay]).max(axis=1) > SAME))

    repeats = []
    for delay in sorted(set(_recurrences(values))):
        times = rng.integers(count - delay - 1, size=1024)
        # Against the next delay, since symbols also agree by chance.
        share = 1 - differing(delay, times) / (differing(delay + 1, times) or math.nan)
        if share > 0.9:
            wording = (
                "the sequence repeats every {rows:,} rows, {times:.3g} times in all, so one "
                "period was used"
            )
            notes.append(caveat("periodic", wording, rows=delay, times=count / delay))
            has_preamble = differing(delay, np.arange(min(delay, count - delay))) > 0
            return values[(count - delay) // 2 * has_preamble :][:delay]
        if share > 0.6:
            wording = (
                "about {share:.0%} of the sequence repeats after {rows:,} rows, so the standard "
                "error is too small; keep one period"
            )
            repeats.append(caveat("partly_periodic", wording, share=share, rows=delay))
    notes += repeats[:1]
    return values


def _recurrences(values: ComplexArray) -> Iterator[int]:
    """The shortest delays at which a few stretches of the sequence come again."""
    count = len(values)
    if count < 16 * MATCHED_SYMBOLS:
        return
    line = (values[:, 0].real + math.pi * values[:, -1].imag).astype(np.float32)
    for start in (count // 13, count // 3, 4 * count // 7):
        # A period has to recur for a tenth of the sequence at least.
        later = line[start + 1 : min(count - MATCHED_SYMBOLS, start + 9 * count // 10)]
        delays = 1 + np.flatnonzero((later > line[start] - SAME) & (later < line[start] + SAME))
        for time in range(start + 1, start + MATCHED_SYMBOLS):
            delays = delays[np.abs(line[time + delays] - line[time]) < SAME]
        yield from delays[:64].tolist()


def _twins(values: ComplexArray, textures: list[Texture]) -> list[Caveat]:
    if values.shape[1] == 1:
        return []
    x, y = (column - column.mean() for column in middle(values).T)
    likeness = abs(np.vdot(x, y)) / (np.linalg.norm(x) * np.linalg.norm(y) or 1)
    if likeness > 0.3 and textures.count(Texture.POINTS) == 1:
        sent, received = ("first", "second")[:: 1 if textures[0] is Texture.POINTS else -1]
        raise NotTwoPolarizations(
            f"the two columns are not two polarizations: the {sent} was sent, and the {received} "
            f"is a noisy copy of it, as if received. Give the {sent} alone, or {AS_SENT}",
            "symbols",
        )
    if likeness < 0.8:
        return []
    wording = (
        "the two columns are the same signal (their correlation is {correlation:.2f}), and count "
        "as x and y all the same; give one alone to have an independent one sent beside it"
    )
    return [caveat("twin_columns", wording, correlation=likeness)]


def _noise(textures: list[Texture]) -> list[Caveat]:
    if Texture.NOISY not in textures:
        return []
    wording = (
        "the values neither sit on the points of a constellation nor are Gaussian, so they look "
        "received or noisy rather than sent; noise raises η, so give the transmitted symbols"
    )
    return [caveat("noisy_symbols", wording)]
