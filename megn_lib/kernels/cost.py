"""What kernels cost, and the limits past which they are refused."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from megn_lib.errors import InputError
from megn_lib.kernels.grid import full_memory
from megn_lib.kernels.pair import Pair
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.medium import Medium

MAX_MEMORY_SYMBOLS = 150_000
MAX_RETURNING_MEMORY_SYMBOLS = 50_000
"""Of a link whose dispersion changes sign, which is integrated in full."""
MAX_WALK_OFF_SYMBOLS = 3_000_000
MAX_CARRIERS, MAX_MIXING_PAIRS = 8192, 40_000_000
"""Four-wave mixing looks at every pair of carriers, and keeps 40 bytes of some for each
subcarrier under test."""


@dataclass(frozen=True)
class Cost:
    """A rough forecast for one core of a current processor."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"about {self.seconds:,.0f} s and {self.megabytes / 1000:,.1f} GB"


def self_channel_cost(medium: Medium) -> Cost:
    """Both sets of kernels at full memory."""
    lines = 2.2 * medium.memory_symbols + 260
    if medium.can_be_cut:
        return Cost(seconds=0.7 + 5e-5 * lines, megabytes=40 + 0.004 * lines)
    return Cost(seconds=4.5e-4 * lines * math.log(lines / 40), megabytes=30 + 0.025 * lines)


def pair_cost(pair: Pair) -> Cost:
    """Of `pair_kernels`."""
    medium, memory = pair.medium, pair.medium.memory_symbols
    runs = len(list(groupby(medium.spans)))
    tabled = min(memory * (pair.offset + 3), 2e4)
    rows = min(max(128 * memory * min(medium.knee, 1e3), 512), 4096, pair.max_delay)
    nodes = (1 + 2 * pair.half_widths / pair.offset) * (1 if pair.is_alike else 3)
    columns = 200 + 2 * memory * (not medium.can_be_cut)
    seconds = 2e-8 * rows * nodes * columns + 4e-7 * pair.max_delay + 2e-6 * tabled * runs
    megabytes = 40 + 1.2e-4 * pair.max_delay + 6e-4 * tabled
    if not pair.is_on_every_line:
        return Cost(8 * seconds, 2 * megabytes) if pair.thorough else Cost(seconds, megabytes)
    walk_off = memory * (1 + pair.offset)
    seconds += self_channel_cost(medium).seconds * min(1 + pair.offset / 16, 4)
    seconds += 1e-5 * walk_off * (2 + runs)
    return Cost(seconds, megabytes + 0.005 * memory + 0.003 * walk_off)


def require_affordable_band(link: Link, slots: Sequence[Slot], under_test: Sequence[int]) -> int:
    """The longest delay in the kernels of the channels `under_test`, unless that is refused."""
    require_few_products(sum(slot.subcarriers or 1 for slot in slots))
    ends_ghz = [end(slot.offset_ghz for slot in slots) for end in (min, max)]
    fastest_gbd = max(slot.symbol_rate_gbd for slot in slots)
    at_ends = (replace(link.at(end_ghz), symbol_rate_gbd=fastest_gbd) for end_ghz in ends_ghz)
    worst = max(at_ends, key=lambda at_end: at_end.memory_symbols)
    require_affordable(worst)
    widest_ghz = max(abs(slots[i].offset_ghz - end_ghz) for i in under_test for end_ghz in ends_ghz)
    walk_off = worst.memory_symbols * (1 + widest_ghz / fastest_gbd)
    if walk_off > MAX_WALK_OFF_SYMBOLS:
        raise InputError(
            f"a neighbour {widest_ghz:,g} GHz away walks off by {walk_off:,.0f} symbols; the limit "
            f"is {MAX_WALK_OFF_SYMBOLS:,}. Use a narrower band",
            "channels",
        )
    return full_memory(worst, widest_ghz / fastest_gbd)


def require_few_products(carriers: int, mixing_pairs: float = 0) -> None:
    if carriers > MAX_CARRIERS or mixing_pairs > MAX_MIXING_PAIRS:
        raise InputError(
            f"the four-wave mixing among these {carriers:,} subcarriers would take gigabytes or "
            "hours; use fewer subcarriers or fewer channels",
            "subcarriers",
        )


def require_affordable(link: Link) -> None:
    medium = Medium.of(link)
    limit = MAX_MEMORY_SYMBOLS if medium.can_be_cut else MAX_RETURNING_MEMORY_SYMBOLS
    if link.memory_symbols > limit:
        raise InputError(
            f"{link.symbol_rate_gbd:g} GBd over {link.length_km:,g} km has a channel memory of "
            f"{link.memory_symbols:,.0f} symbols, which would take {self_channel_cost(medium)}; "
            f"the limit is {limit:,}. Lower the symbol rate, the dispersion or the length",
            "symbol_rate_gbd",
        )
