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
    """Ideal constant-composition distribution matching, with uniform signs.

    Every ordering of one composition of the amplitudes 1, 3, 5, … is equally likely.

    Parameters
    ----------
    blocklength : int
        Amplitudes per block, from 1 to a million.
    mapping : {1, 2, 4}, default 4
        How many of the quadratures XI, XQ, YI, YQ one stream of blocks fills.
    pmf : sequence of float, default (0.4, 0.3, 0.2, 0.1)
        The amplitudes' probabilities. Where `blocklength` times `pmf` is not whole, the nearest
        composition stands in for it, and a prediction says so.

    Raises
    ------
    InputError
        If a parameter is out of range, or `pmf` does not sum to 1.

    Examples
    --------
    >>> shaper = Ccdm(blocklength=12, mapping=2)
    >>> shaper.composition, round(shaper.rate.loss_bits, 2)
    ((5, 4, 2, 1), 0.9)
    """

    pmf: Sequence[float] = PAPER_PMF

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "pmf", tuple(checked_pmf(self.pmf).tolist()))

    @cached_property
    def composition(self) -> tuple[int, ...]:
        """How often a block holds each amplitude. The largest remainders are rounded up.

        The lower amplitude wins a tie.
        """
        wanted = np.round(self.blocklength * np.array(self.pmf), 8)
        counts = np.floor(wanted).astype(int)
        by_remainder = np.argsort(np.round(counts - wanted, 8), kind="stable")
        counts[by_remainder[: self.blocklength - counts.sum()]] += 1
        return tuple(counts.tolist())

    @property
    def is_quantised(self) -> bool:
        """Whether the composition differs from `pmf`."""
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
