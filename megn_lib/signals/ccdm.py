"""Ideal constant-composition distribution matching."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.signals.blocks import BlockMoments, BlockShaper
from megn_lib.signals.boltzmann import STEEPEST_SLOPE, boltzmann_pmf, likeliest_composition
from megn_lib.signals.source import PAPER_PMF, checked_pmf

SLOPES = 1 << 24
"""How finely the Maxwell–Boltzmann laws are searched."""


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

    @staticmethod
    def _family(
        blocklength: int, mapping: int, amplitudes: int, rate: float | None
    ) -> tuple[Callable[[int], "Ccdm"], int]:
        """Maxwell–Boltzmann laws: their likeliest compositions for a rate, or else rounded."""
        block = Ccdm(blocklength=blocklength, mapping=mapping)

        def member(step: int) -> "Ccdm":
            # Large alphabets need fine steps near the uniform law.
            slope = STEEPEST_SLOPE * (1 - step / SLOPES) ** 2
            if rate is None:
                pmf = replace(block, pmf=tuple(boltzmann_pmf(amplitudes, slope))).amplitude_pmf
            else:
                pmf = likeliest_composition(amplitudes, slope, blocklength) / blocklength
            return replace(block, pmf=tuple(pmf))

        if rate and (most := member(SLOPES).bits_per_block / blocklength) < rate - 1e-9:
            raise InputError(
                f"got {rate:g}, but CCDM carries at most {most:.4g} in blocks of {blocklength:,} "
                f"on {4 * amplitudes**2}QAM. Take longer blocks, ESS or a larger QAM",
                "bits_per_amplitude",
            )
        return member, SLOPES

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
        ii, iii, iiii = (float(self.amplitude_pmf @ self.energy_deviations**k) for k in (2, 3, 4))
        second, third, fourth = (-1 / (n - k) if n > k else 0.0 for k in (1, 2, 3))
        ij, iij, iiij, iijj = (second * moment for moment in (ii, iii, iiii, iiii - n * ii**2))
        ijk, iijk = third * 2 * iij, third * (iiij + iijj)
        return BlockMoments(ii, ij, iii, iij, ijk, iiii, iiij, iijj, iijk, fourth * 3 * iijk)

    @property
    def bits_per_block(self) -> int:
        nats = math.lgamma(self.blocklength + 1) - sum(math.lgamma(c + 1) for c in self.composition)
        return math.floor(nats / math.log(2) + 1e-9)

    def sample_compositions(self, count: int, rng: np.random.Generator) -> IntArray:
        return np.tile(self.composition, (count, 1))
