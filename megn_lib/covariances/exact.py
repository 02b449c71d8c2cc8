"""Exact moments of block shapers and of i.i.d. symbols."""

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.covariances.energy import ENERGY_CUMULANT
from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    SINGLE_DELAY,
    TAILS,
    Covariances,
    Factor,
    zero_moments,
)
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.iid import Constellation


def gaussian_covariances() -> Covariances:
    """|a|² is exponential, with the cumulants 1, 2 and 6."""
    return _without_memory({"x_x": 1, "xx_x": 2, ENERGY_CUMULANT: 6 / 8})


def constellation_covariances(constellation: Constellation) -> Covariances:
    weights, energy = constellation.probabilities, np.abs(constellation.points) ** 2
    power = weights @ energy
    delta = energy / np.where(power > 0, power, 1) - 1
    variance, slot = weights @ delta**2, delta.mean(axis=1)
    moments = {
        "x_x": variance.mean(),
        "x_x_imbalance": (variance[0] - variance[-1]) / 2,
        "xx_x": np.mean(weights @ delta**3),
        ENERGY_CUMULANT: weights @ slot**4 - 3 * (weights @ slot**2) ** 2,
    }
    if constellation.is_four_dimensional:
        moments["x_y"] = weights @ delta.prod(axis=1)
        moments["xx_y"] = moments["xy_x"] = np.mean(weights @ (delta**2 * delta[:, ::-1]))
    else:  # the mean of two independent polarizations has an eighth of the fourth cumulant of one
        moments[ENERGY_CUMULANT] /= 8
    return _without_memory(moments)


def _without_memory(at_delay_zero: dict[str, float]) -> Covariances:
    moments = {name: np.array([value], float) for name, value in at_delay_zero.items()}
    return Covariances(zero_moments(max_delay=0, window=0) | moments)


def block_covariances(shaper: BlockShaper, max_delay: int | None, window: int) -> Covariances:
    """Every moment from one rule, up to `max_delay` or to where the correlations end.

    Reversing time only reverses the order of the quadratures, so that average comes for free.
    """
    longest = shaper.longest_delay_symbols
    max_delay = longest if max_delay is None else min(max_delay, longest)
    window = min(window, longest)
    moments = zero_moments(max_delay, window)

    delays = np.arange(max_delay + 1)
    for name, (early, late) in SINGLE_DELAY.items():
        times = [0 * delays] * len(early) + [delays]
        moments[name] = _moment(shaper, [*early, late], times)
        if late.squared:
            moments[name][0] = 0

    # Three times share a block if the outer two do, so the middle one may stand anywhere.
    extents = np.arange(2, max(max_delay, 2 * window) + 1)
    times = [0 * extents, 0 * extents + 1, extents]
    by_extent = {}
    for name, factors in DOUBLE_DELAY.items():
        by_extent[name] = np.concatenate([[0, 0], _moment(shaper, factors, times)])
        moments[name] = by_extent[name][np.add.outer(np.arange(window), np.arange(window)) + 2]
    for name, members in TAILS.items():
        moments[name] = np.mean([by_extent[member][: max_delay + 1] for member in members], axis=0)
    moments[ENERGY_CUMULANT] = _energy_cumulant(shaper, max_delay)
    return Covariances(moments, complete=max_delay == longest)


def _moment(shaper: BlockShaper, factors: Sequence[Factor], times: Sequence[IntArray]) -> RealArray:
    """E[Π factors], as a sum over quadratures: δ is (d_I + d_Q)/2 and z acts as (d_I − d_Q)/2.

    Blocks are independent and d has zero mean, so a product counts only while all of its
    amplitudes lie in one block. Its value then depends on how many of them coincide.
    """
    block, mapping = shaper.block_moments, shaper.mapping
    choices = np.array(list(product((0, 1), repeat=len(factors))))
    signs = np.where(choices * [factor.squared for factor in factors], -1, 1).prod(axis=1)
    quadratures = choices + [2 * factor.polarization for factor in factors]
    quadratures, signs = np.concatenate([quadratures, quadratures ^ 2]), np.tile(signs, 2)

    one_stream = np.ptp(quadratures // mapping, axis=1) == 0
    places = quadratures[one_stream].T % mapping
    positions = places[..., None] + mapping * np.array(times)[:, None]
    in_one_block = _in_one_block(shaper, positions.min(axis=0), positions.max(axis=0))
    unequal_pairs = sum(one != other for one, other in combinations(positions, 2))
    values = [block.ii, block.ij] if len(factors) == 2 else [block.iii, 0, block.iij, block.ijk]
    return signs[one_stream] @ (np.take(values, unequal_pairs) * in_one_block) / len(signs)


def _in_one_block(shaper: BlockShaper, first: IntArray, last: IntArray) -> RealArray:
    """How often two positions of a stream, counted from a slot's start, share a block."""
    # Over one period, a block starts once at every step-th position.
    step, length = math.gcd(shaper.blocklength, shaper.mapping), shaper.blocklength
    return np.maximum((first + length) // step - last // step, 0) * step / length


def _energy_cumulant(shaper: BlockShaper, max_delay: int) -> RealArray:
    """ε is the mean of d over a slot's four amplitudes.

    At a given block phase, cumulants add over blocks and streams. A block's part depends only on
    how many amplitudes it gives to each of the two slots.
    """
    block, width, length = shaper.block_moments, shaper.mapping, shaper.blocklength
    streams, counts = 4 // width, np.arange(width + 1)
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
    at_least = _in_one_block(shaper, width - a, delay * width + b - 1)

    def mean_over_phases(by_counts: RealArray) -> RealArray:
        return np.einsum("ab,abt->t", np.diff(np.diff(by_counts, axis=0), axis=1), at_least)

    cumulant = mean_over_phases(squares) - 2 * mean_over_phases(covariance) ** 2

    within_a_slot = (
        counts * block.iiii
        + pairs * (4 * block.iiij + 3 * block.iijj)
        + pairs * (counts - 2) * (6 * block.iijk + (counts - 3) * block.ijkl)
        - 3 * variance**2
    )
    # [block, phase]: the amplitudes that one slot gets from it.
    starts = length * counts[:, None] - np.arange(0, length, math.gcd(length, width))
    pieces = np.diff(starts.clip(0, width), axis=0)
    second, fourth = (streams * of[pieces].sum(axis=0) for of in (variance, within_a_slot))
    cumulant[0] = fourth.mean() + 3 * second.var()
    return cumulant / 4**4
