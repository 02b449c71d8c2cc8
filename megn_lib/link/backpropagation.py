"""Where a receiver's digital back-propagation puts its steps. The model and the simulator agree."""

from collections.abc import Callable

import numpy as np

from megn_lib.arrays import RealArray

CELLS = 4096


def steps_along(
    power: Callable[[RealArray], RealArray], length_km: float, count: int
) -> tuple[RealArray, float]:
    """Cut a fibre into `count` steps of one effective length, ∫ `power`(z) dz.

    Returns each step's centroid of power in km from the fibre's start, which is where its
    nonlinear phase is undone, and that effective length in km.
    """
    middles_km = (np.arange(CELLS) + 0.5) * length_km / CELLS
    lengths_km = power(middles_km) * length_km / CELLS
    so_far, moments = (np.append(0, np.cumsum(v)) for v in (lengths_km, lengths_km * middles_km))
    step_km = float(so_far[-1]) / count
    return np.diff(np.interp(step_km * np.arange(count + 1), so_far, moments)) / step_km, step_km
