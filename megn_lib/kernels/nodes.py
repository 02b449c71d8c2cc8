"""Interpolation between scattered points, from as few of them as will do.

This is kriging with a Gaussian covariance. Its error bound needs no function values, so the nodes
can be chosen before any is computed. Points are rows of coordinates, each scaled so that the
function changes by about its own size over a distance of 1.
"""

from collections.abc import Callable

import numpy as np

from megn_lib.arrays import IntArray, RealArray

CELLS_PER_UNIT = 40
"""Points closer than this count as one while the nodes are chosen."""

CONSTANT = 4.0
"""The variance of an unknown constant. With it the weights of a point sum to 1."""

RIPPLE, RIPPLE_LENGTH = 0.01, 0.15
"""Along the first coordinate a small and much quicker ripple rides on the function."""

MAX_FACTOR_ENTRIES = 30_000_000


def choose_nodes(points: RealArray, tolerance: float, most: int) -> IntArray | None:
    """Which of `points` determine the rest within `tolerance`, or None if `most` do not.

    The first is the most central, and each next one the point that is least well known: the
    pivots of a Cholesky factorisation of the covariance.
    """
    candidates = _thinned(points)
    points = points[candidates]
    most = min(most, MAX_FACTOR_ENTRIES // len(points))
    factor = np.empty((most, len(points)))
    variance = np.full(len(points), CONSTANT + 1 + RIPPLE**2)
    chosen: list[int] = []
    merit = 1 / (1e-3 + np.sum((points - (points.min(0) + points.max(0)) / 2) ** 2, axis=1))
    while variance.max() > tolerance**2:
        if (count := len(chosen)) == most:
            return None
        # Near ties go to the first, so that rounding cannot make machines choose differently.
        pivot = int(np.argmax(merit > 0.98 * merit.max()))
        known = np.einsum("n,np->p", factor[:count, pivot], factor[:count])
        factor[count] = (_covariance(points[[pivot]], points)[0] - known) / np.sqrt(variance[pivot])
        merit = variance = variance - factor[count] ** 2
        chosen.append(pivot)
    return candidates[chosen]


def interpolation(nodes: RealArray) -> Callable[[RealArray], RealArray]:
    """From other points, the weights by [point, node] that carry values at `nodes` to them."""
    whitening = np.linalg.inv(np.linalg.cholesky(_covariance(nodes, nodes)))

    def weights(points: RealArray) -> RealArray:
        raw = _covariance(points, nodes) @ whitening.T @ whitening
        return raw / raw.sum(axis=1, keepdims=True)

    return weights


def _covariance(one: RealArray, other: RealArray) -> RealArray:
    first, *others = (np.subtract.outer(a, b) ** 2 / 2 for a, b in zip(one.T, other.T, strict=True))
    along_first = np.exp(-first) + RIPPLE**2 * np.exp(-first / RIPPLE_LENGTH**2)
    return CONSTANT + along_first * np.exp(-sum(others))


def _thinned(points: RealArray) -> IntArray:
    """One point of each cell. The cells shrink where the points lie close in a coordinate."""
    cell = np.clip(np.ptp(points, axis=0) / 8, 1e-4, 1 / CELLS_PER_UNIT)
    cells = np.rint((points - points.min(axis=0)) / cell).astype(np.int64)
    key = np.zeros(len(points), dtype=np.int64)
    for column in cells.T:
        key = np.unique(key * (column.max() + 1) + column, return_inverse=True)[1]
    return np.sort(np.unique(key, return_index=True)[1])
