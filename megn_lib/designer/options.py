"""The values that each open choice may take. The first is where the search starts."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, get_args

from megn_lib.designer.formats import ORDERS, Shaper
from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.signals.blocks import MAX_BLOCKLENGTH
from megn_lib.signals.source import amplitudes_of_square_qam
from megn_lib.system import System

Options = dict[str, Sequence[Any]]
SUBCARRIERS = (1, 2, 4, 8, 16, 32)
IDEAL_WINDOWS = (64, 16, 32, 128, 256, 512, 1024, None)
"""With perfect lasers and no pilots, `predict` does not look for a window by itself."""


def carrier_options(system: System, open_symbol_rate: bool) -> Options:
    options: Options = {"symbol_rate_gbd": _symbol_rates(system)} if open_symbol_rate else {}
    slowest_gbd = min(options.get("symbol_rate_gbd") or [s.symbol_rate_gbd for s in system.slots])
    if slowest_gbd >= 2 and not any(slot.subcarriers for slot in system.slots):
        options["subcarriers"] = [count for count in SUBCARRIERS if slowest_gbd / count >= 1]
    if not (system.transceiver.phase_recovery.window or system.transceiver.window_is_open):
        options["phase_window"] = IDEAL_WINDOWS
    return options


def _symbol_rates(system: System) -> list[float]:
    """From the width of the grid or the filters down to two fifths of it, in steps of about 2%."""
    roadms = [system.link.end_roadm, *(span.roadm for span in system.link.spans)]
    widths = [roadm.passband_ghz for roadm in roadms if roadm and roadm.passband_ghz]
    widths += [b - a for a, b in pairwise(sorted(slot.offset_ghz for slot in system.slots))]
    if not widths or len({slot.symbol_rate_gbd for slot in system.slots}) > 1:
        needed = "needs neighbours of one symbol rate, or a ROADM with a passband"
        raise InputError(needed, "open_symbol_rate")
    step = 2.0 ** math.floor(math.log2(min(widths) / 32))
    most = math.floor(min(widths) / step + 1e-9)
    return [step * count for count in range(most, round(0.4 * most) - 1, -1)]


def format_options(
    given: Mapping[str, Any], rate: Mapping[str, float], longest: int, max_order: int | None
) -> Options:
    """`given` has the order, shaper, blocklength and mapping, each None if it is open."""
    order, shaper, blocklength, mapping = given.values()
    require_integer("max_blocklength", longest, 1, MAX_BLOCKLENGTH)
    if order is not None:
        amplitudes_of_square_qam(order)
    if max_order is not None:
        require_integer("max_order", max_order, ORDERS[0], 2**20)
        if max_order < (order or 0):
            raise InputError(f"got {max_order}, but the modulation has {order} points", "max_order")
    if blocklength is not None:
        require_integer("blocklength", blocklength, 1, MAX_BLOCKLENGTH)
    for name, value in rate.items():
        require_number(name, value, 0, 14)
    if len(rate) > 1:
        raise InputError("give entropy_bits or bits_per_amplitude, not both")
    is_shaped = bool(blocklength or mapping or rate)
    if shaper not in (None, *(shapers := get_args(Shaper)[is_shaped:])):
        beside = " beside a blocklength, a mapping or a shaping rate" * is_shaped
        raise InputError(f"got {shaper!r}; allowed here are {', '.join(shapers)}{beside}", "shaper")
    # Each is a multiple of four, so that it fills whole slots.
    lengths = [longest, *(int(longest / 2 ** (n / 2)) // 4 * 4 for n in range(12))]
    return {
        "order": [order] if order else [m for m in ORDERS if m <= (max_order or m)],
        "shaper": [shaper] if shaper else shapers,
        "blocklength": [blocklength] if blocklength else [*filter(None, dict.fromkeys(lengths))],
        "mapping": [4, 2, 1] if mapping is None else [mapping],
    }
