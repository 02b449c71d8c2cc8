"""Ideal enumerative sphere shaping: exact statistics by counting, and a uniform sampler."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.signals.blocks import BlockMoments, BlockShaper
from megn_lib.signals.boltzmann import boltzmann_pmf, energy_levels, slope_for
from megn_lib.signals.source import MAX_AMPLITUDES

MAX_ENERGY_LEVELS = 4_000_000


@dataclass(frozen=True, kw_only=True)
class Ess(BlockShaper):
    """Every block of the amplitudes 1, 3, 5, … with Σu² ≤ `max_energy`, equally likely.

    The counts outgrow any float, so blocks are weighted by the Maxwell–Boltzmann law whose mean
    energy lies on the sphere, and the weight is divided out again. That is exact to rounding.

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

    @classmethod
    def at_rate(
        cls, *, blocklength: int, bits_per_amplitude: float, mapping: int = 4, amplitudes: int = 4
    ) -> "Ess":
        """The smallest sphere that carries at least `bits_per_amplitude`, signs not counted."""

        def sphere(level: int) -> "Ess":
            energy = blocklength + 8 * level
            return cls(
                blocklength=blocklength, mapping=mapping, amplitudes=amplitudes, max_energy=energy
            )

        top = blocklength * int(sphere(0)._levels[-1])
        require_number("bits_per_amplitude", bits_per_amplitude, 0, math.log2(amplitudes), "bits")
        bits = math.ceil(bits_per_amplitude * blocklength - 1e-9)
        level = bisect_left(range(top), bits, key=lambda level: sphere(level).bits_per_block)
        return sphere(level)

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
        mean_level = self._budget / self.blocklength
        return slope_for(self.amplitudes, lambda pmf: float(pmf @ self._levels), mean_level)

    @property
    def _weights(self) -> RealArray:
        return boltzmann_pmf(self.amplitudes, self._slope)

    def _completions(self, free: int, spent: IntArray) -> RealArray:
        """The ways to fill `free` positions once `spent` levels are used, times a weight.

        The weight is exp(−slope·(budget − spent))·w₀^free, w₀ being that of the amplitude 1.
        """
        size = fft.next_fast_len((free + 1) * int(self._levels[-1]) + 1, real=True)
        one_position = np.zeros(size)
        one_position[self._levels] = self._weights
        by_level = fft.irfft(fft.rfft(one_position) ** free, size)

        def within(left: int) -> float:
            reachable = by_level[: max(left + 1, 0)]
            return float(reachable @ np.exp(-self._slope * (left - np.arange(len(reachable)))))

        distinct, where = np.unique(spent, return_inverse=True)
        ways = np.array([within(self._budget - int(used)) for used in distinct])
        return np.maximum(ways, 0)[where].reshape(spent.shape)

    def _joint_pmf(self, positions: int) -> RealArray:
        """The law of the amplitudes at `positions` distinct places of a block."""
        spent = np.sum(np.meshgrid(*[self._levels] * positions), axis=0)
        joint = self._completions(self.blocklength - positions, spent) * np.exp(
            -self._slope * spent
        )
        return joint / joint.sum()

    @cached_property
    def amplitude_pmf(self) -> RealArray:
        return self._joint_pmf(1)

    @cached_property
    def block_moments(self) -> BlockMoments:
        d, n = self.energy_deviations, self.blocklength
        pairs = self._joint_pmf(2) if n > 1 else np.zeros((len(d), len(d)))
        return BlockMoments(
            ii=float(self.amplitude_pmf @ d**2),
            ij=float(d @ pairs @ d),
            iii=float(self.amplitude_pmf @ d**3),
            iij=float(d**2 @ pairs @ d),
            ijk=float(self._joint_pmf(3) @ d @ d @ d) if n > 2 else 0.0,
        )

    @cached_property
    def log2_blocks(self) -> float:
        weighted = self._completions(self.blocklength, np.zeros(1, dtype=int))[0]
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
