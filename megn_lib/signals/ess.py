"""Ideal enumerative sphere shaping: exact statistics by counting, and a uniform sampler."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial, reduce

import numpy as np
from scipy import fft

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError, require_integer
from megn_lib.signals.blocks import BlockMoments, BlockShaper
from megn_lib.signals.boltzmann import boltzmann_pmf, energy_levels, slope_for
from megn_lib.signals.source import MAX_AMPLITUDES

MAX_ENERGY_LEVELS = 4_000_000


@dataclass(frozen=True, kw_only=True)
class Ess(BlockShaper):
    """Ideal enumerative sphere shaping, with uniform signs.

    Every block of the amplitudes u = 1, 3, 5, … with Σu² ≤ `max_energy` is equally likely.

    Parameters
    ----------
    blocklength : int
        Amplitudes per block, from 1 to a million.
    mapping : {1, 2, 4}, default 4
        How many of the quadratures XI, XQ, YI, YQ one stream of blocks fills.
    max_energy : int
        The bound on a block's Σu², at least `blocklength`.
    amplitudes : int, default 4
        How many amplitudes there are, from 2 to 64. Four make 64QAM.

    Raises
    ------
    InputError
        If a parameter is out of range, or the block is too long to count.

    Notes
    -----
    The counts outgrow any float, so blocks are weighted by the Maxwell–Boltzmann law whose mean
    energy lies on the sphere, and the weight is divided out again. That is exact to rounding.

    Examples
    --------
    >>> round(2 ** Ess(blocklength=4, max_energy=28).log2_blocks)
    19
    """

    max_energy: int
    amplitudes: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("amplitudes", self.amplitudes, 2, MAX_AMPLITUDES)
        require_integer("max_energy", self.max_energy, self.blocklength, 10**12)
        longest = MAX_ENERGY_LEVELS // int(self._levels[-1])
        if self.blocklength > longest:
            raise InputError(
                f"got {self.blocklength:,}; allowed is at most {longest:,} for sphere shaping "
                f"with {self.amplitudes} amplitudes",
                "blocklength",
            )

    @staticmethod
    def _family(
        blocklength: int, mapping: int, amplitudes: int, rate: float | None
    ) -> tuple[Callable[[int], "Ess"], int]:
        """Each distinct sphere, up to the one that holds every block."""
        least = Ess(
            blocklength=blocklength, mapping=mapping, amplitudes=amplitudes, max_energy=blocklength
        )
        return partial(_sphere, least), blocklength * int(least._levels[-1])

    @property
    def _levels(self) -> IntArray:
        return energy_levels(self.amplitudes)

    @property
    def _budget(self) -> int:
        """The most that a block's energy levels may sum to."""
        allowed = (self.max_energy - self.blocklength) // 8
        return min(allowed, self.blocklength * int(self._levels[-1]))

    @cached_property
    def _slope(self) -> float:
        levels, mean_level = self._levels, self._budget / self.blocklength
        return slope_for(self.amplitudes, lambda pmf: float(pmf @ levels), mean_level)

    @property
    def _weights(self) -> RealArray:
        return boltzmann_pmf(self.amplitudes, self._slope)

    def _completions(self, positions: int) -> RealArray:
        """The ways to fill the rest of a block, by the levels spent at `positions` places.

        They carry the weight exp(−slope·budget)·w₀^rest, w₀ being that of the amplitude 1.
        """
        rest, top = self.blocklength - positions, int(self._levels[-1])
        size = fft.next_fast_len((self.blocklength + 1) * top + 1, real=True)
        one_position = np.zeros(size)
        one_position[self._levels] = self._weights
        by_level = fft.irfft(fft.rfft(one_position) ** rest, size)

        by_slack = by_level[self._budget :: -1] * np.exp(-self._slope * np.arange(self._budget + 1))
        ways = np.zeros(max(self._budget, positions * top) + 1)
        ways[: self._budget + 1] = by_slack[::-1].cumsum()[::-1]
        return np.maximum(ways[: positions * top + 1], 0)

    def _by_spent(self, powers: Sequence[int]) -> RealArray:
        """Σ Π dᵖ over the amplitudes of one position per power, by the sum of their levels."""
        terms = (np.bincount(self._levels, self.energy_deviations**p) for p in powers)
        return reduce(np.convolve, terms).astype(float)

    @cached_property
    def amplitude_pmf(self) -> RealArray:
        """How often each of the amplitudes 1, 3, 5, … occurs."""
        likelihood = self._completions(1)[self._levels]
        return likelihood / likelihood.sum()

    @cached_property
    def block_moments(self) -> BlockMoments:
        """The joint moments of the energies within a block."""
        completions = {n: self._completions(n) for n in range(1, min(self.blocklength, 4) + 1)}

        def moment(*powers: int) -> float:
            """Only the levels spent at these positions bear on the rest of the block."""
            if len(powers) > self.blocklength:
                return 0.0
            weighted, total = self._by_spent(powers), self._by_spent([0] * len(powers))
            return float(weighted @ completions[len(powers)] / (total @ completions[len(powers)]))

        return BlockMoments(*(moment(*Counter(name).values()) for name in BlockMoments._fields))

    @cached_property
    def log2_blocks(self) -> float:
        """log₂ of the number of blocks in the sphere."""
        weighted = self._completions(0)[0]
        weight_nats = self.blocklength * math.log(self._weights[0]) - self._slope * self._budget
        return (math.log(weighted) - weight_nats) / math.log(2)

    @property
    def bits_per_block(self) -> int:
        return math.floor(self.log2_blocks + 1e-9)

    def sample_compositions(self, count: int, rng: np.random.Generator) -> IntArray:
        # Draw from the Boltzmann law, and undo its preference for low energy by rejection.
        accepted = np.empty((0, self.amplitudes), dtype=int)
        while len(accepted) < count:
            drawn = rng.multinomial(self.blocklength, self._weights, size=max(4 * count, 256))
            slack = self._budget - drawn @ self._levels
            keep = (slack >= 0) & (rng.exponential(size=len(drawn)) >= self._slope * slack)
            accepted = np.concatenate([accepted, drawn[keep]])
        return accepted[:count]


@lru_cache(maxsize=4096)
def _sphere(least: Ess, level: int) -> Ess:
    """Searches for nearby rates visit mostly the same spheres, which keep their counts."""
    return replace(least, max_energy=least.blocklength + 8 * level)
