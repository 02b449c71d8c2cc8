"""The GN integral over the products that are neither self- nor cross-phase modulation."""

import numpy as np
from numpy.polynomial import legendre

from megn_lib.arrays import RealArray
from megn_lib.link.function import link_function
from megn_lib.link.link import Link

STEPS_PER_TURN = 16
MAX_STEPS = 1 << 20
CHUNK_POINTS = 1 << 18


class Islands:
    """(16/27) ∭ |μ|² over f in the channel under test and f₁, f₂, f₃ in three others.

    These products are a small part of the NLI, so the spectra are taken as rectangles. The
    integral over f₂ is then a difference of two entries in a table of ∫|μ|².
    """

    def __init__(self, link: Link, widest_offset: float) -> None:
        step = 1 / (STEPS_PER_TURN * max(link.memory_symbols, 1))
        steps = min(int((widest_offset + 1) ** 2 / step) + 2, MAX_STEPS)
        power = np.abs(link_function(link, (np.arange(steps) + 0.5) * step)) ** 2
        self._step = step
        self._integral = np.concatenate([[0], np.cumsum(power) * step])

    def total(self, offsets: RealArray, powers: RealArray) -> float:
        """η from channels at `offsets` with `powers`, both relative to the channel under test."""
        own = int(np.argmin(np.abs(offsets)))
        i, j = np.triu_indices(len(offsets))
        third = offsets[i] + offsets[j]
        pair, k = np.nonzero(
            np.abs(third.astype(np.float32)[:, None] - offsets.astype(np.float32)) < 2
        )
        i, j = i[pair], j[pair]
        counted_elsewhere = ((i == own) & (j == k)) | ((j == own) & (i == k))
        i, j, k = (index[~counted_elsewhere] for index in (i, j, k))
        weights = np.where(i == j, 1, 2) * powers[i] * powers[j] * powers[k]
        centres = np.stack([offsets[i], offsets[j], offsets[k]], axis=1)
        # f₁ is sampled and f₂ is integrated, so f₂ takes the channel nearer to the ridge at f₂ = f.
        swap = np.abs(centres[:, 0]) < np.abs(centres[:, 1])
        centres[swap, :2] = centres[swap, 1::-1]
        near_axis = np.abs(centres[:, 1]) < 2
        return sum(
            float(weights[group] @ self._islands(centres[group], nodes))
            for group, nodes in ((near_axis, 32), (~near_axis, 6))
        )

    def _islands(self, centres: RealArray, nodes: int) -> RealArray:
        points, weights = (values / 2 for values in legendre.leggauss(nodes))
        result = np.empty(len(centres))
        per_chunk = CHUNK_POINTS // nodes**2
        for start in range(0, len(centres), per_chunk):
            c1, c2, c3 = centres[start : start + per_chunk].T[..., None, None]
            f = points[:, None]
            x = c1 + points - f
            x = np.where(np.abs(x) < 1e-9, 1e-9, x)
            low = np.maximum(c2, c3 - x) - 0.5 - f
            high = np.maximum(np.minimum(c2, c3 - x) + 0.5 - f, low)
            inner = (self._integral_to(x * high) - self._integral_to(x * low)) / x
            result[start : start + per_chunk] = np.einsum("nfx,f,x->n", inner, weights, weights)
        return 16 / 27 * result

    def _integral_to(self, product: RealArray) -> RealArray:
        """∫|μ|² from 0. Past the table's end |μ|² falls as 1/product² on average."""
        table, last = self._integral, len(self._integral) - 1
        steps = np.abs(product) / self._step
        left = np.minimum(steps, last - 1).astype(np.intp)
        within = table[left] + (np.minimum(steps, last) - left) * (table[left + 1] - table[left])
        beyond = (table[last] - table[last // 2]) * (1 - last / np.maximum(steps, last))
        return np.sign(product) * (within + beyond)
