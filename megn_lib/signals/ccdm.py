"""Ideal constant-composition distribution matching."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.signals.blocks import BlockMoments, BlockShaper, FourthMoments
from megn_lib.signals.source import PAPER_PMF, checked_pmf


@dataclass(frozen=True, kw_only=True)
class Ccdm(BlockShaper):
    """Every ordering of one composition of the amplitudes 1, 3, 5, …, equally likely.

    Where `blocklength` times `pmf` is not whole, the nearest composition stands in for it.

    >>> Ccdm(blocklength=12, mapping=2).composition
    (5, 4, 2, 1)
    """

    pmf: Sequence[float] = PAPER_PMF

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "pmf", tuple(checked_pmf(self.pmf).tolist()))

    @cached_property
    def composition(self) -> tuple[int, ...]:
        """Largest remainders first; the lower amplitude wins a tie."""
        wanted = np.round(self.blocklength * np.array(self.pmf), 8)
        counts = np.floor(wanted).astype(int)
        by_remainder = np.argsort(np.round(counts - wanted, 8), kind="stable")
        counts[by_remainder[: self.blocklength - counts.sum()]] += 1
        return tuple(counts.tolist())

    @property
    def is_quantised(self) -> bool:
        return not np.allclose(self.amplitude_pmf, self.pmf, rtol=0, atol=1e-9)

    @property
    def amplitude_pmf(self) -> RealArray:
        return np.array(self.composition) / self.blocklength

    @property
    def block_moments(self) -> BlockMoments:
        # The deviations of a block sum to zero, which fixes every mixed moment.
        n = self.blocklength
        second, third, fourth = (
            float(self.amplitude_pmf @ self.energy_deviations**k) for k in (2, 3, 4)
        )
        iiij = -fourth / (n - 1) if n > 1 else 0.0
        iijj = (n * second**2 - fourth) / (n - 1) if n > 1 else 0.0
        iijk = -(iiij + iijj) / (n - 2) if n > 2 else 0.0
        ijkl = -3 * iijk / (n - 3) if n > 3 else 0.0
        return BlockMoments(
            ii=second,
            ij=-second / (n - 1) if n > 1 else 0.0,
            iii=third,
            iij=-third / (n - 1) if n > 1 else 0.0,
            ijk=2 * third / ((n - 1) * (n - 2)) if n > 2 else 0.0,
            fourth=FourthMoments(fourth, iiij, iijj, iijk, ijkl),
        )

    @property
    def bits_per_block(self) -> int:
        nats = math.lgamma(self.blocklength + 1) - sum(math.lgamma(c + 1) for c in self.composition)
        return math.floor(nats / math.log(2) + 1e-9)

    def sample_compositions(self, count: int, rng: np.random.Generator) -> IntArray:
        return np.tile(self.composition, (count, 1))
