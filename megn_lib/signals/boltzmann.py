"""The Maxwell–Boltzmann distribution of amplitudes, found from its entropy or its energy."""

from collections.abc import Callable

import numpy as np

from megn_lib.arrays import IntArray, RealArray

STEEPEST_SLOPE = 30.0


def energy_levels(count: int) -> IntArray:
    """(u² − 1)/8 for u = 1, 3, 5, …, which is 0, 1, 3, 6, …"""
    return np.arange(count).cumsum()


def boltzmann_pmf(count: int, slope: float) -> RealArray:
    weights = np.exp(-slope * energy_levels(count))
    return weights / weights.sum()


def likeliest_composition(count: int, slope: float, blocklength: int) -> IntArray:
    """The mode of the multinomial law. No composition with less energy has more orderings."""
    pmf = boltzmann_pmf(count, slope)
    counts = np.floor(blocklength * pmf).astype(int)
    while counts.sum() < blocklength:
        counts[np.argmax(pmf / (counts + 1))] += 1
    return counts


def slope_for(count: int, measure: Callable[[RealArray], float], target: float) -> float:
    """The slope at which `measure`, which falls with it, meets `target`, or the nearer limit."""
    low, high = 0.0, STEEPEST_SLOPE
    # Plain bisection: importing scipy.optimize would cost a quarter of `megn predict`.
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if measure(boltzmann_pmf(count, middle)) > target else (low, middle)
        )
    return low
