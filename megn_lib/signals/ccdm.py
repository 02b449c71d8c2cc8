"""Ideal constant-composition distribution matching."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.signals.blocks import (
    BlockMoments,
    BlockShaper,
    FourthMoments,
    first_at_rate,
    nearest_in_entropy,
)
from megn_lib.signals.boltzmann import STEEPEST_SLOPE, boltzmann_pmf, likeliest_composition
from megn_lib.signals.source import PAPER_PMF, checked_pmf, require_room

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

    @classmethod
    def at_rate(
        cls, *, blocklength: int, bits_per_amplitude: float, mapping: int = 4, amplitudes: int = 4
    ) -> "Ccdm":
        """The Maxwell–Boltzmann composition of least energy that carries a given rate.

        Parameters
        ----------
        blocklength, mapping : int
            As for `Ccdm`.
        bits_per_amplitude : float
            The least rate, signs not counted.
        amplitudes : int, default 4
            How many amplitudes there are. Four make 64QAM, and eight 256QAM.

        Returns
        -------
        Ccdm

        Raises
        ------
        InputError
            If an argument is out of range, or no composition carries so much.

        Examples
        --------
        >>> Ccdm.at_rate(blocklength=100, bits_per_amplitude=1.5).composition
        (50, 32, 14, 4)
        """
        require_room("bits_per_amplitude", bits_per_amplitude, amplitudes)
        block = cls(blocklength=blocklength, mapping=mapping)

        def likeliest(step: int) -> "Ccdm":
            counts = likeliest_composition(amplitudes, _slope(step), blocklength)
            return replace(block, pmf=tuple(counts / blocklength))

        shaper = first_at_rate(likeliest, SLOPES, bits_per_amplitude)
        if (most := shaper.bits_per_block / blocklength) < bits_per_amplitude - 1e-9:
            raise InputError(
                f"got {bits_per_amplitude:g}, but CCDM carries at most {most:.4g} in blocks of "
                f"{blocklength:,} on {4 * amplitudes**2}QAM. Take longer blocks, ESS or a "
                "larger QAM",
                "bits_per_amplitude",
            )
        return shaper

    @classmethod
    def at_entropy(
        cls, *, blocklength: int, entropy_bits: float, mapping: int = 4, amplitudes: int = 4
    ) -> "Ccdm":
        """The rounded Maxwell–Boltzmann composition whose entropy is nearest to a given one.

        Parameters
        ----------
        blocklength, mapping, amplitudes : int
            As for `at_rate`.
        entropy_bits : float
            Per 2-D symbol, signs included.

        Returns
        -------
        Ccdm

        Raises
        ------
        InputError
            If an argument is out of range.

        Examples
        --------
        >>> shaper = Ccdm.at_entropy(blocklength=100, entropy_bits=6.5, amplitudes=8)
        >>> round(shaper.rate.entropy_bits, 1)
        6.5
        """
        require_room("entropy_bits", entropy_bits, amplitudes)
        block = cls(blocklength=blocklength, mapping=mapping)

        def rounded(step: int) -> "Ccdm":
            law = replace(block, pmf=tuple(boltzmann_pmf(amplitudes, _slope(step))))
            return replace(law, pmf=tuple(law.amplitude_pmf))

        return nearest_in_entropy(rounded, SLOPES, entropy_bits)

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


def _slope(step: int) -> float:
    """From the steepest law to the uniform one. Large alphabets need fine steps near that."""
    return STEEPEST_SLOPE * (1 - step / SLOPES) ** 2
