"""Why a long link costs little more than a short one; docs/speed.md explains it.

Two frequencies a beat x apart reach the delay x·s, where s is the dispersion so far in symbols.
So short delays see only the link's beginning, and that takes few samples. The rest of the link adds
power at long delays, where only its total and its rough place matter.
"""

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.function import on_grid
from megn_lib.link.medium import Medium

MARGIN_SYMBOLS = 16
"""Between the last delay that is kept exact, and that of the cut."""
STEPS_PER_TURN = 16
MAX_STEPS = 1 << 20


def spread_out(powers: RealArray, first: RealArray, last: RealArray, count: int) -> RealArray:
    """By delay: each of `powers`, shared evenly among its delays from `first` to `last`."""
    start = np.minimum(np.rint(first).astype(int), count - 1)
    stop = np.clip(np.rint(last).astype(int), start + 1, count)
    heights = powers / (stop - start)
    return np.cumsum(
        np.bincount(start, heights, count + 1) - np.bincount(stop, heights, count + 1)
    )[:-1]


class PowerTable:
    """∫|μ|² over the product, tabled as far as `reach` or so many `knees`."""

    def __init__(self, medium: Medium, reach: float, knees: float = np.inf) -> None:
        self._step = step = 1 / (STEPS_PER_TURN * max(medium.memory_symbols, 1))
        steps = min(int(min(reach, knees * medium.knee) / step) + 2, MAX_STEPS)
        power = np.abs(on_grid(medium, step / 2, step, steps)) ** 2
        self._integral = np.concatenate([[0], np.cumsum(power, dtype=float) * step])

    def integral_to(self, product: RealArray) -> RealArray:
        """From 0. Past the table's end |μ|² falls as 1/product² on average."""
        table, last = self._integral, len(self._integral) - 1
        steps = np.abs(product) / self._step
        left = np.minimum(steps, last - 1).astype(np.intp)
        within = table[left] + (np.minimum(steps, last) - left) * (table[left + 1] - table[left])
        beyond = (table[last] - table[last // 2]) * (1 - last / np.maximum(steps, last))
        return np.sign(product) * (within + beyond)
