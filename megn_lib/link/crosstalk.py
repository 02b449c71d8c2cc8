"""Linear crosstalk between channels whose roll-offs overlap."""

from collections.abc import Sequence

import numpy as np

from megn_lib.link.comb import Slot
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.units import from_db


def crosstalk(slots: Sequence[Slot], index: int) -> float:
    """What the neighbours' roll-offs send through a channel's matched filter, over its signal."""
    own, total = slots[index], 0.0
    for other in (*slots[:index], *slots[index + 1 :]):
        distance = abs(other.offset_ghz - own.offset_ghz)
        if (overlap := (own.width_ghz + other.width_ghz) / 2 - distance) > 1e-9 * distance:
            shared = own.width_ghz / 2 - overlap * (np.arange(64) + 0.5) / 64
            through = root_raised_cosine(shared / own.symbol_rate_gbd, own.roll_off)
            sent = root_raised_cosine((shared - distance) / other.symbol_rate_gbd, other.roll_off)
            power = from_db(other.relative_power_db - own.relative_power_db)
            total += power * overlap / other.symbol_rate_gbd * float(np.mean((through * sent) ** 2))
    return total
