"""The statistics of a time slot's energy, which is what a joint phase tracker follows.

With δ = |a|² − 1, write ε = (δ_x + δ_y)/2 for the slot's energy and β = (δ_x − δ_y)/2 for its
split between the polarizations. β is the first Stokes component, and x·y* gives the other two.
"""

import math
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.signals.blocks import BlockShaper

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


def block_energy_cumulant(shaper: BlockShaper, max_delay: int) -> RealArray:
    """`ENERGY_CUMULANT` of a shaper. ε is the mean of d over a slot's four amplitudes.

    At a given block phase, cumulants add over blocks and streams. A block's part depends only on
    how many amplitudes it gives to each of the two slots.
    """
    block, width, length = shaper.block_moments, shaper.mapping, shaper.blocklength
    streams, step = 4 // width, math.gcd(length, width)
    counts = np.arange(width + 1)
    pairs = counts * (counts - 1)
    variance = counts * block.ii + pairs * block.ij

    # One block at most reaches two slots. It gives the first a amplitudes and the second b.
    covariance = streams * np.outer(counts, counts) * block.ij
    squares = (
        np.outer(counts, counts) * block.iijj
        + (np.outer(counts, pairs) + np.outer(pairs, counts)) * block.iijk
        + np.outer(pairs, pairs) * block.ijkl
        - np.outer(variance, variance)
    )
    squares = streams * squares + 2 * (1 - 1 / streams) * covariance**2
    a, b, delay = np.ogrid[1 : width + 1, 1 : width + 1, : max_delay + 1]
    block_ends = (width + length - a) // step - (delay * width + b - 1) // step
    at_least = np.maximum(block_ends, 0) * step / length

    def mean_over_phases(by_counts: RealArray) -> RealArray:
        return np.einsum("ab,abt->t", np.diff(np.diff(by_counts, axis=0), axis=1), at_least)

    cumulant = mean_over_phases(squares) - 2 * mean_over_phases(covariance) ** 2

    def pieces(first: int) -> IntArray:
        """The amplitudes that a slot gets from each block, the first of which gives `first`."""
        return np.diff([0, *range(first, width, length), width])

    within_a_slot = (
        counts * block.iiii
        + pairs * (4 * block.iiij + 3 * block.iijj)
        + pairs * (counts - 2) * (6 * block.iijk + (counts - 3) * block.ijkl)
        - 3 * variance**2
    )
    # A block's end falls within the slot at one phase each, and beyond it at all the others.
    firsts = range(step, min(width, length) + 1, step)
    shares = np.full(len(firsts), step / length)
    shares[-1] += 1 - shares.sum()
    second, own = (
        streams * np.array([of[pieces(first)].sum() for first in firsts])
        for of in (variance, within_a_slot)
    )
    cumulant[0] = shares @ (own + 3 * second**2) - 3 * (shares @ second) ** 2
    return cumulant / 4**4
