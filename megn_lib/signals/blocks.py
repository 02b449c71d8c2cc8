"""Amplitude shapers whose blocks are invariant under permutation, and their mapping to symbols."""

import math
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError, caveat, require_integer, warn
from megn_lib.signals.source import Rate, Source, amplitudes, qam_entropy_bits, require_room

MAX_BLOCKLENGTH = 1_000_000
ENTROPY_TOLERANCE_BITS = 0.05


class BlockMoments(NamedTuple):
    """Moments of d = u²/E[u²] − 1 at distinct positions i, j, k, l of one block.

    The first five are the central form of the paper's m₄, m₆, ρ₁, ρ₂ and ρ₃, and a phase tracker
    needs the others. A moment of more positions than a block has is 0.
    """

    ii: float
    ij: float
    iii: float
    iij: float
    ijk: float
    iiii: float
    iiij: float
    iijj: float
    iijk: float
    ijkl: float


@dataclass(frozen=True, kw_only=True)
class BlockShaper(Source):
    """Independent blocks of `blocklength` amplitudes, with independent uniform signs.

    A stream of blocks fills `mapping` of the four quadratures XI, XQ, YI, YQ in time order,
    so there are 4/`mapping` independent streams. A new shaper supplies the abstract members.
    """

    blocklength: int
    mapping: int = 4

    def __post_init__(self) -> None:
        require_integer("blocklength", self.blocklength, 1, MAX_BLOCKLENGTH)
        if self.mapping not in (1, 2, 4) or isinstance(self.mapping, bool | float):
            raise InputError(f"got {self.mapping!r}; allowed are 1, 2 and 4", "mapping")

    @classmethod
    def at_rate(
        cls, *, blocklength: int, bits_per_amplitude: float, mapping: int = 4, amplitudes: int = 4
    ) -> Self:
        """The shaper of least energy that carries a given rate.

        Parameters
        ----------
        blocklength, mapping : int
            As for the shaper itself.
        bits_per_amplitude : float
            The least rate, signs not counted.
        amplitudes : int, default 4
            How many amplitudes there are. Four make 64QAM, and eight 256QAM.

        Returns
        -------
        Ccdm or Ess
            A Maxwell–Boltzmann composition, or the smallest sphere.

        Raises
        ------
        InputError
            If an argument is out of range, or no composition carries so much.

        Examples
        --------
        >>> from megn_lib import Ccdm, Ess
        >>> Ccdm.at_rate(blocklength=100, bits_per_amplitude=1.5).composition
        (50, 32, 14, 4)
        >>> Ess.at_rate(blocklength=100, bits_per_amplitude=1.5).max_energy
        796
        """
        require_room("bits_per_amplitude", bits_per_amplitude, amplitudes)
        family, last = cls._family(blocklength, mapping, amplitudes, bits_per_amplitude)
        bits = math.ceil(bits_per_amplitude * blocklength - 1e-9)
        return family(bisect_left(range(last), bits, key=lambda i: family(i).bits_per_block))

    @classmethod
    def at_entropy(
        cls, *, blocklength: int, entropy_bits: float, mapping: int = 4, amplitudes: int = 4
    ) -> Self:
        """The shaper whose entropy is nearest to a given one.

        Parameters
        ----------
        blocklength, mapping, amplitudes : int
            As for `at_rate`.
        entropy_bits : float
            Per 2-D symbol, signs included.

        Returns
        -------
        Ccdm or Ess
            A rounded Maxwell–Boltzmann composition, or a sphere.

        Raises
        ------
        InputError
            If an argument is out of range.

        Examples
        --------
        >>> from megn_lib import Ess
        >>> shaper = Ess.at_entropy(blocklength=100, entropy_bits=6.5, amplitudes=8)
        >>> round(shaper.rate.entropy_bits, 1)
        6.5
        """
        require_room("entropy_bits", entropy_bits, amplitudes)
        family, last = cls._family(blocklength, mapping, amplitudes, None)
        above = bisect_left(range(last), entropy_bits, key=lambda i: family(i).rate.entropy_bits)
        around = family(above), family(max(above - 1, 0))
        shaper = min(around, key=lambda one: abs(one.rate.entropy_bits - entropy_bits))
        if abs((reached := shaper.rate.entropy_bits) - entropy_bits) > ENTROPY_TOLERANCE_BITS:
            text = "blocks so short come no nearer to an entropy of {asked:g} bits than {bits:.3f}"
            warn(caveat("entropy_missed", text, asked=entropy_bits, bits=reached))
        return shaper

    @staticmethod
    @abstractmethod
    def _family(
        blocklength: int, mapping: int, amplitudes: int, rate: float | None
    ) -> tuple[Callable[[int], Any], int]:
        """Shapers by their number, of rising rate and entropy, and the last number."""

    @property
    @abstractmethod
    def amplitude_pmf(self) -> RealArray:
        """How often each of the amplitudes 1, 3, 5, … occurs."""

    @property
    @abstractmethod
    def block_moments(self) -> BlockMoments:
        """The joint moments of the energies within a block."""

    @property
    @abstractmethod
    def bits_per_block(self) -> int:
        """⌊log₂⌋ of the number of distinct blocks."""

    @abstractmethod
    def sample_compositions(self, count: int, rng: np.random.Generator) -> IntArray:
        """For each of `count` blocks, how many times it holds each amplitude."""

    @property
    def period_symbols(self) -> int:
        return self.blocklength // math.gcd(self.blocklength, self.mapping)

    @property
    def longest_delay_symbols(self) -> int:
        """Symbols further apart than this never share a block."""
        latest_start = self.mapping - math.gcd(self.blocklength, self.mapping)
        return (latest_start + self.blocklength - 1) // self.mapping

    @property
    def energy_deviations(self) -> RealArray:
        """d = u²/E[u²] − 1 of each amplitude."""
        energies = amplitudes(len(self.amplitude_pmf)) ** 2
        return energies / (self.amplitude_pmf @ energies) - 1

    @property
    def rate(self) -> Rate:
        return Rate(
            entropy_bits=qam_entropy_bits(self.amplitude_pmf),
            rate_bits=2 * (1 + self.bits_per_block / self.blocklength),
        )

    def sample(self, count: int, rng: np.random.Generator) -> ComplexArray:
        streams = 4 // self.mapping
        blocks = streams * math.ceil(count * self.mapping / self.blocklength)
        levels = np.sqrt((1 + self.energy_deviations) / 2)
        ordered = np.repeat(np.tile(levels, blocks), self.sample_compositions(blocks, rng).ravel())
        shuffled = rng.permuted(ordered.reshape(blocks, self.blocklength), axis=1)
        by_stream = shuffled.reshape(streams, -1)[:, : count * self.mapping]
        quadratures = by_stream.reshape(streams, count, self.mapping).transpose(1, 0, 2)
        signs = 2 * rng.integers(2, size=(count, 4)) - 1
        return np.ascontiguousarray(quadratures.reshape(count, 4) * signs).view(complex)
