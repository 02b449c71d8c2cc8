"""The size of the periodic frames that are sent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from scipy import fft

from megn_lib.errors import InputError
from megn_lib.simulation.baseband import Baseband

MIN_SYMBOLS = 2048
MAX_SAMPLES = 1 << 24
BATCH_SAMPLES = 1 << 16
"""A batch this small stays in cache, yet gives the FFT enough rows to vectorise across."""
RATE_TOLERANCE = 1e-3
"""How far a neighbour's symbol rate may be moved, so that whole blocks of it fill the frame."""


@dataclass(frozen=True)
class Frame:
    symbols: int
    """Of the channel under test."""
    symbols_by_channel: tuple[int, ...]
    samples: int
    per_batch: int
    guard_symbols: int
    """Left unmeasured at each end, where the frame's wrap joins recordings or lasers wrongly."""

    def undersampled(self, baseband: Baseband, margin: float) -> Self:
        """With the samples that the signals need, and only that share of the rest."""
        lines = math.ceil(2 * baseband.reach * self.symbols * (1 + RATE_TOLERANCE)) + 3
        wanted = lines + max(0, round(margin * (self.samples - lines)))
        return replace(self, samples=fft.next_fast_len(wanted, real=True))


def frame_for(
    baseband: Baseband, periods: Sequence[int | None], spans: int, window: int, fast_length: bool
) -> Frame:
    """For carriers whose blocks repeat in `periods`, so many `spans`, and a tracker's `window`.

    Sizes go in powers of two, so that similar links share frames and hence random symbols.
    `fast_length` rounds the number of blocks up to one that the FFT is quick at.
    """
    walk_off, guarded = baseband.walk_off_symbols(spans), None in periods or baseband.has_lasers
    wanted = 8 * max(walk_off + 32, window) if guarded else 4 * max(walk_off, window)
    least = 1 << math.ceil(math.log2(max(MIN_SYMBOLS, wanted)))

    # No third-order product may alias into the channel under test.
    offsets, half_widths, tested = baseband.offsets, baseband.half_widths, baseband.tested
    low, high = min(offsets - half_widths), max(offsets + half_widths)
    clearance = max(2 * high - low - offsets[tested[0]], high - 2 * low + offsets[tested[-1]])
    sampling_rate = clearance + half_widths[baseband.centre]

    rates = baseband.rates.tolist()
    by_rate = dict.fromkeys(rates, 1)
    for rate, period in zip(rates, periods, strict=True):
        whole = period or 1
        if spacing := baseband.pilot_spacing:
            whole = spacing * whole // math.gcd(whole, spacing - 1)
        by_rate[rate] = math.lcm(by_rate[rate], whole)
    blocks = max(2, math.ceil(least / by_rate[1]))
    while True:
        if fast_length and blocks < MAX_SAMPLES:
            blocks = fft.next_fast_len(blocks)
        symbols = blocks * by_rate[1]
        if symbols * sampling_rate > MAX_SAMPLES:
            raise InputError(
                f"a frame would need {symbols * sampling_rate:,.0f} samples to hold whole "
                "blocks, the channel memory and the bandwidth; the simulator's limit is "
                f"{MAX_SAMPLES:,}"
            )
        counts = {r: p * max(2, round(symbols * r / p)) for r, p in by_rate.items()}
        if all(abs(n / (symbols * r) - 1) <= RATE_TOLERANCE for r, n in counts.items()):
            break
        blocks += 1

    samples = fft.next_fast_len(math.ceil(symbols * sampling_rate), real=True)
    return Frame(
        symbols=symbols,
        symbols_by_channel=tuple(counts[rate] for rate in rates),
        samples=samples,
        per_batch=2 * min(4, max(1, round(BATCH_SAMPLES / (4 * samples)))),
        guard_symbols=least // 8 if guarded else 0,
    )
