"""The size of the periodic frames that are sent, and the number format that they need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from scipy import fft

from megn_lib.errors import InputError
from megn_lib.link.link import Link

MIN_SYMBOLS = 2048
MAX_SAMPLES = 1 << 24
BATCH_SAMPLES = 1 << 16
"""A batch this small stays in cache, yet gives the FFT enough rows to vectorise across."""


@dataclass(frozen=True)
class Frame:
    symbols: int
    samples: int
    guard_symbols: int
    """Left unmeasured at each end, where the frame's wrap joins recorded symbols wrongly."""

    @classmethod
    def holding(cls, link: Link, offsets: Sequence[float], period: int, recorded: bool) -> Self:
        """For channels at `offsets` from the one under test, whose blocks repeat in `period`.

        Sizes go in powers of two, so that similar links share frames and hence random symbols.
        """
        reach = max(map(abs, offsets))
        walk_off = link.memory_symbols * (1 + reach)
        wanted = max(MIN_SYMBOLS, 8 * (walk_off + 32) if recorded else 4 * walk_off)
        least = 1 << math.ceil(math.log2(wanted))
        symbols = period * max(2, math.ceil(least / period))

        # No third-order product may alias into the channel under test.
        half = (1 + link.roll_off) / 2
        low, high = min(offsets) - half, max(offsets) + half
        rate = max(2 * high - low, high - 2 * low) + half
        if symbols * rate > MAX_SAMPLES:
            raise InputError(
                f"a frame would need {symbols * rate:,.0f} samples to hold whole blocks, the "
                f"channel memory and the bandwidth; the simulator's limit is {MAX_SAMPLES:,}"
            )
        samples = fft.next_fast_len(math.ceil(symbols * rate), real=True)
        return cls(symbols, samples, least // 8 if recorded else 0)

    @property
    def per_batch(self) -> int:
        return 2 * min(4, max(1, round(BATCH_SAMPLES / (4 * self.samples))))
