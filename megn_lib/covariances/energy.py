"""The statistics of a time slot's energy, which is what a joint phase tracker follows.

With δ = |a|² − 1, write ε = (δ_x + δ_y)/2 for the slot's energy and β = (δ_x − δ_y)/2 for its
split between the polarizations. β is the first Stokes component, and x·y* gives the other two.
"""

import numpy as np

from megn_lib.covariances.statistics import Covariances

ENERGY_CUMULANT = "energy_cumulant"
"""The moment Cov(ε₀², ε_τ²) − 2·E[ε₀·ε_τ]², by delay. A table without it counts it as zero."""


class EnergyMoments:
    """Arrays run over the delay τ from 0, and all have the same length."""

    def __init__(self, covariances: Covariances) -> None:
        moments = covariances.moments
        same, other = moments["x_x"], moments["x_y"]
        squares, products = moments["xx_x"] + moments["xx_y"], 2 * moments["xy_x"]
        self.energy = (same + other) / 2  # E[ε₀·ε_τ]
        self.split = (same - other) / 2  # E[β₀·β_τ]
        self.coherence = 1 + float(other[0])  # E|x·y*|²
        self.energy_skew = (squares + products) / 4  # E[ε₀²·ε_τ]
        self.split_skew = (squares - products) / 4  # E[β₀²·ε_τ]
        self.cumulant = moments.get(ENERGY_CUMULANT, np.zeros_like(same))
