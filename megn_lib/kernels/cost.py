"""What kernels cost, and the limits past which they are refused."""

import math
from dataclasses import dataclass

from megn_lib.errors import InputError
from megn_lib.link.link import Link

MAX_MEMORY_SYMBOLS = 50_000
MAX_WALK_OFF_SYMBOLS = 250_000


@dataclass(frozen=True)
class Cost:
    """A rough forecast for one core of a current processor."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"about {self.seconds / 60:,.0f} minutes and {self.megabytes / 1000:,.1f} GB"


def self_channel_cost(link: Link) -> Cost:
    """Both sets of kernels at full memory."""
    lines = 2.2 * link.memory_symbols + 260
    return Cost(seconds=4.5e-4 * lines * math.log(lines / 40), megabytes=30 + 0.025 * lines)


def cross_channel_cost(link: Link, offset_ghz: float) -> Cost:
    offset = abs(offset_ghz) / link.symbol_rate_gbd
    walk_off = link.memory_symbols * (1 + offset)
    seconds = self_channel_cost(link).seconds * min(1 + offset / 16, 4) + 3e-5 * walk_off
    return Cost(seconds, megabytes=40 + 0.005 * link.memory_symbols + 0.003 * walk_off)


def require_affordable(link: Link, widest_offset_ghz: float = 0.0) -> None:
    if link.memory_symbols > MAX_MEMORY_SYMBOLS:
        raise InputError(
            f"{link.symbol_rate_gbd:g} GBd over {link.length_km:,g} km has a channel memory of "
            f"{link.memory_symbols:,.0f} symbols, which would take {self_channel_cost(link)}; the "
            f"limit is {MAX_MEMORY_SYMBOLS:,}. Lower the symbol rate, the dispersion or the length",
            "symbol_rate_gbd",
        )
    walk_off = link.memory_symbols * (1 + widest_offset_ghz / link.symbol_rate_gbd)
    if walk_off > MAX_WALK_OFF_SYMBOLS:
        raise InputError(
            f"a neighbour {widest_offset_ghz:,g} GHz away walks off by {walk_off:,.0f} symbols, "
            f"which alone would take {cross_channel_cost(link, widest_offset_ghz)}; the limit is "
            f"{MAX_WALK_OFF_SYMBOLS:,}. Use a narrower comb",
            "channels",
        )
