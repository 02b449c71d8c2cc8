"""The statistics of a time slot's energy, which is what a joint phase tracker follows.

With δ = |a|² − 1, write ε = (δ_x + δ_y)/2 for the slot's energy and β = (δ_x − δ_y)/2 for its
split between the polarizations. β is the first Stokes component, and x·y* gives the other two.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances

ENERGY_CUMULANT = "energy_cumulant"
"""The moment Cov(ε₀², ε_τ²) − 2·E[ε₀·ε_τ]², by delay. A table without it counts it as zero."""


@dataclass(frozen=True, eq=False)
class EnergyMoments:
    """Arrays run over the delay τ from 0, and all have the same length."""

    energy: RealArray
    """E[ε₀·ε_τ]."""
    split: RealArray
    """E[β₀·β_τ]."""
    coherence: float
    """E|x·y*|²."""
    energy_skew: RealArray
    """E[ε₀²·ε_τ]."""
    split_skew: RealArray
    """E[β₀²·ε_τ]."""
    cumulant: RealArray
    """See `ENERGY_CUMULANT`."""


@lru_cache(maxsize=32)
def energy_moments(covariances: Covariances) -> EnergyMoments:
    moments = covariances.moments
    same, other = moments["x_x"], moments["x_y"]
    squares, products = moments["xx_x"] + moments["xx_y"], 2 * moments["xy_x"]
    return EnergyMoments(
        energy=(same + other) / 2,
        split=(same - other) / 2,
        coherence=1 + float(other[0]),
        energy_skew=(squares + products) / 4,
        split_skew=(squares - products) / 4,
        cumulant=moments.get(ENERGY_CUMULANT, np.zeros_like(same)),
    )
