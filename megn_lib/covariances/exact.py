"""Exact moments of block shapers and of i.i.d. symbols."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.covariances.energy import ENERGY_CUMULANT, block_energy_cumulant
from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    SINGLE_DELAY,
    TAILS,
    Covariances,
    Factor,
    zero_moments,
)
from megn_lib.signals.blocks import BlockMoments, BlockShaper
from megn_lib.signals.iid import Constellation


def gaussian_covariances() -> Covariances:
    """|a|² is exponential, with the cumulants 1, 2 and 6."""
    moments = zero_moments(max_delay=0, window=0)
    moments["x_x"][0], moments["xx_x"][0] = 1, 2
    moments[ENERGY_CUMULANT] = np.array([6 / 8])
    return Covariances(moments)


def constellation_covariances(constellation: Constellation) -> Covariances:
    weights, energy = constellation.probabilities, np.abs(constellation.points) ** 2
    power = weights @ energy
    delta = energy / np.where(power > 0, power, 1) - 1
    moments = zero_moments(max_delay=0, window=0)
    variance = weights @ delta**2
    moments["x_x"][0] = variance.mean()
    moments["x_x_imbalance"][0] = (variance[0] - variance[-1]) / 2
    moments["xx_x"][0] = np.mean(weights @ delta**3)
    slot = delta.mean(axis=1)
    cumulant = weights @ slot**4 - 3 * (weights @ slot**2) ** 2
    # The mean of two independent polarizations has an eighth of the fourth cumulant of one.
    moments[ENERGY_CUMULANT] = np.array(
        [cumulant / (1 if constellation.is_four_dimensional else 8)]
    )
    if constellation.is_four_dimensional:
        moments["x_y"][0] = weights @ delta.prod(axis=1)
        moments["xx_y"][0] = moments["xy_x"][0] = np.mean(weights @ (delta**2 * delta[:, ::-1]))
    return Covariances(moments)


def block_covariances(shaper: BlockShaper, max_delay: int | None, window: int) -> Covariances:
    """Every moment from one rule, up to `max_delay` or to where the correlations end.

    Reversing time only reverses the order of the quadratures, so that average comes for free.
    """
    longest = shaper.longest_delay_symbols
    max_delay = longest if max_delay is None else min(max_delay, longest)
    window = min(window, longest)
    block = shaper.block_moments
    moments = zero_moments(max_delay, window)

    delays = np.arange(max_delay + 1)
    for name, (early, late) in SINGLE_DELAY.items():
        times = [0 * delays] * len(early) + [delays]
        moments[name] = _moment(shaper, block, [*early, late], times)
        if late.squared:
            moments[name][0] = 0

    # Three times share a block if the outer two do, so the middle one may stand anywhere.
    extents = np.arange(2, max(max_delay, 2 * window) + 1)
    times = [0 * extents, 0 * extents + 1, extents]
    by_extent = {}
    for name, factors in DOUBLE_DELAY.items():
        by_extent[name] = np.concatenate([[0, 0], _moment(shaper, block, factors, times)])
        moments[name] = by_extent[name][np.add.outer(np.arange(window), np.arange(window)) + 2]
    for name, members in TAILS.items():
        moments[name] = np.mean([by_extent[member][: max_delay + 1] for member in members], axis=0)
    moments[ENERGY_CUMULANT] = block_energy_cumulant(shaper, max_delay)
    return Covariances(moments, complete=max_delay == longest)


def _moment(
    shaper: BlockShaper, block: BlockMoments, factors: Sequence[Factor], times: Sequence[IntArray]
) -> RealArray:
    """E[Π factors], as a sum over quadratures: δ is (d_I + d_Q)/2 and z acts as (d_I − d_Q)/2.

    Blocks are independent and d has zero mean, so a product counts only while all of its
    amplitudes lie in one block. Its value then depends on how many of them coincide.
    """
    mapping, length = shaper.mapping, shaper.blocklength
    choices = np.array(list(product((0, 1), repeat=len(factors))))
    signs = np.where(choices * [factor.squared for factor in factors], -1, 1).prod(axis=1)
    quadratures = choices + [2 * factor.polarization for factor in factors]
    quadratures, signs = np.concatenate([quadratures, quadratures ^ 2]), np.tile(signs, 2)

    one_stream = np.ptp(quadratures // mapping, axis=1) == 0
    positions = (quadratures[one_stream].T % mapping)[..., None] + mapping * np.array(times)[
        :, None
    ]
    first, last = positions.min(axis=0), positions.max(axis=0)

    # Over one period, `first` visits every step-th place of a block once.
    step = math.gcd(length, mapping)
    places_that_fit = -((last - first + first % step - length) // step)
    in_one_block = np.maximum(places_that_fit, 0) * step / length

    if len(factors) == 2:
        value = np.where(first == last, block.ii, block.ij)
    else:
        middle = positions.sum(axis=0) - first - last
        coincidences = (first == middle).astype(int) + (middle == last)
        value = np.array([block.ijk, block.iij, block.iii])[coincidences]
    return signs[one_stream] @ (value * in_one_block) / len(signs)
