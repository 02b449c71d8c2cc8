"""A shaper whose energy has a chosen spectrum; docs/theory/shaping_limit.md derives it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import entr, softmax

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError, caveat, require_integer, warn
from megn_lib.signals.arithmetic import TOTAL_BITS, Decoder, Interval
from megn_lib.signals.boltzmann import STEEPEST_SLOPE, boltzmann_pmf, energy_levels, slope_for
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import (
    Rate,
    amplitudes_of_square_qam,
    entropy_bits,
    qam_entropy_bits,
    require_room,
)

LAWS_PER_SIGMA, MIDDLE_LAW = 16, 128
"""The feedback picks one of 257 laws, which reach eight of its standard deviations."""
SIGMAS = np.arange(-MIDDLE_LAW, MIDDLE_LAW + 1) / LAWS_PER_SIGMA
SHARES = softmax(-(SIGMAS**2) / 2)
"""How often each law is in force. The feedback sums many slots, so it is taken to be Gaussian."""
GRAIN = 2.0**-14
"""Taps and energies are multiples of this, so that their sums are exact on any machine."""
ROOM_BITS, ENTROPY_TOLERANCE_BITS = 0.001, 0.02
SAMPLED_FRAME = 1 << 15
FEWEST_SLOTS, SAMPLED_SLOTS, MOST_SLOTS = 1 << 10, 1 << 20, 1 << 24


@dataclass(frozen=True, kw_only=True)
class FeedbackShaper:
    """Square QAM whose Maxwell–Boltzmann law steepens after slots of high energy.

    Parameters
    ----------
    taps : tuple of float
        a₁, a₂, … of A = 1 + Σ aₖ·z⁻ᵏ, of minimum phase. The energy's spectrum is ``1/|A|²``.
    bits_per_amplitude : float
        The rate without the sign, in an endless frame.
    amplitudes : int, default 4
        The number of amplitudes: 4 for 64QAM.

    Raises
    ------
    InputError
        If the amplitudes cannot carry that rate under so much feedback.

    Examples
    --------
    >>> shaper = FeedbackShaper(taps=(0.2, 0.1), bits_per_amplitude=1.5)
    >>> bits = np.random.default_rng(0).integers(2, size=shaper.frame_bits(1000))
    >>> sent = shaper.encode(bits, slots=1000)
    >>> sent.shape, len(bits), bool(np.all(shaper.decode(sent, len(bits)) == bits))
    ((1000, 4), 5951, True)
    """

    taps: tuple[float, ...]
    bits_per_amplitude: float
    amplitudes: int = 4

    def __post_init__(self) -> None:
        require_integer("amplitudes", self.amplitudes, 2, 64)
        require_room("bits_per_amplitude", self.bits_per_amplitude, self.amplitudes)
        object.__setattr__(self, "taps", tuple(map(float, self.taps)) or (0.0,))
        # The mean of ln|A| is 0 for minimum phase, and above it otherwise.
        if not abs(np.log(self._energy_spectrum).mean()) < 1e-3:
            raise InputError("allowed are those of a filter of minimum phase", "taps")
        most = _mean_bits(self._laws_at(0))
        if not 0 < self.bits_per_amplitude <= most + 1e-9:
            allowed = f"under this feedback, allowed is above 0 and up to {most:.4f}"
            raise InputError(f"got {self.bits_per_amplitude:g}; {allowed}", "bits_per_amplitude")

    @property
    def pmf(self) -> RealArray:
        """How often each of the amplitudes 1, 3, 5, … occurs."""
        return SHARES @ self._laws

    @property
    def rate(self) -> Rate:
        """The entropy and the rate of an endless frame."""
        entropy = qam_entropy_bits(self.pmf)
        return Rate(entropy, min(2 * (1 + self.bits_per_amplitude), entropy))

    def frame_bits(self, slots: int) -> int:
        """The data bits for a frame: its mean information, less one standard deviation of it."""
        require_integer("slots", slots, 1, MOST_SLOTS)
        middle = self._laws[MIDDLE_LAW]
        slope = math.log(middle[0] / middle[1])
        reach = min(slots, len(self._energy_spectrum) // 2)
        covariance = fft.ifft(self._energy_spectrum).real[:reach] * (slots - np.arange(reach))
        of_energy = _slot_variance(self._laws) * (2 * covariance.sum() - covariance[0])
        deviation = math.sqrt(slope**2 * of_energy + slots * self._spread**2) / math.log(2)
        return max(math.floor(4 * slots * self.bits_per_amplitude - deviation) - 1, 0)

    def encode(self, bits: ArrayLike, slots: int) -> IntArray:
        """The amplitudes 1, 3, 5, … of one frame, by [slot, XI XQ YI YQ], from a list of 0 and 1.

        More than `frame_bits` raise the energy, as the frame then ends in uniform amplitudes.
        """
        data = np.asarray(bits)
        if data.ndim != 1 or not np.isin(data, (0, 1)).all():
            raise InputError("allowed is a list of 0 and 1", "bits")
        self._require_room(len(data), slots, "bits")
        decoder = Decoder(data.astype(np.uint8), 4 * slots * TOTAL_BITS)
        return 2 * self._walk(decoder, slots, len(data), decoder.read) + 1

    def decode(self, amplitudes: ArrayLike, count: int) -> IntArray:
        """The `count` bits that `encode` put in a frame. One wrong amplitude spoils the rest."""
        frame, top = np.asarray(amplitudes), 2 * self.amplitudes - 1
        if frame.shape[1:] != (4,) or not np.isin(frame, range(1, top + 1, 2)).all():
            raise InputError(f"allowed are rows of four odd numbers from 1 to {top}", "amplitudes")
        self._require_room(count, len(frame), "count")
        interval, known = Interval(), iter((frame.ravel().astype(int) // 2).tolist())

        def follow(law: Sequence[int]) -> int:
            interval.narrow(law, index := next(known))
            return index

        self._walk(interval, len(frame), count, follow)
        return interval.data(count)

    def symbols(self, count: int = SAMPLED_SLOTS, seed: int = 0) -> Symbols:
        """`count` slots for `predict` and `simulate`, drawn from the laws without any data."""
        require_integer("count", count, FEWEST_SLOTS, MOST_SLOTS)
        rng, frames = np.random.default_rng(seed), max(count // SAMPLED_FRAME, 1)
        slots, (taps, excess) = -(-count // frames), self._feedback
        draws = rng.integers(1 << TOTAL_BITS, size=(slots, frames, 4, 1), dtype=np.int32)
        edges = self._counts[:, None, 1:-1].astype(np.int32)
        past, indices = np.zeros((len(taps) + slots, frames)), np.empty((frames, slots, 4), np.int8)
        for slot in range(slots):
            laws = (taps @ past[slot : slot + len(taps)] + (MIDDLE_LAW + 0.5)).astype(int)
            indices[:, slot] = drawn = (draws[slot] >= edges.take(laws, 0, mode="clip")).sum(axis=2)
            past[slot + len(taps)] = excess[drawn].sum(axis=1)
        entropy = qam_entropy_bits(np.bincount(indices.ravel()) / indices.size)
        missed = abs(entropy - self.rate.entropy_bits)
        if missed > ENTROPY_TOLERANCE_BITS + 3 / math.sqrt(count):
            wording = (
                "a few strong taps make the feedback far from Gaussian, so the stated entropy "
                "and rate are wrong by about {bits:.2f} bits; take weaker taps"
            )
            warn(caveat("strong_feedback", wording, bits=missed))
        sent = 2 * indices.reshape(-1, 4)[:count] + 1
        return with_signs(sent, rng, self.rate.loss_bits)

    def _walk(
        self, interval: Interval, slots: int, bits: int, pick: Callable[[Sequence[int]], int]
    ) -> IntArray:
        """Both ends of the link find each slot's law in this way, from the amplitudes before it."""
        (taps, excess), laws = self._feedback, self._counts.tolist()
        uniform = [(n << TOTAL_BITS) // self.amplitudes for n in range(self.amplitudes + 1)]
        past, indices, of_index = np.zeros(len(taps) + slots), [], excess.tolist()
        for slot in range(slots):
            place = int(taps @ past[slot : slot + len(taps)] + (MIDDLE_LAW + 0.5))
            can_wait = interval.settled_bits + (slots - slot - 1) * self._uniform_bits > bits
            law = laws[min(max(place, 0), 2 * MIDDLE_LAW)] if can_wait else uniform
            indices.append(four := [pick(law) for _ in range(4)])
            past[slot + len(taps)] = sum(of_index[index] for index in four)
        return np.array(indices)

    @property
    def _uniform_bits(self) -> int:
        return (self.amplitudes**4).bit_length() - 1

    def _require_room(self, bits: int, slots: int, parameter: str) -> None:
        require_integer("slots", slots, 1, MOST_SLOTS)
        require_integer(parameter, bits, 0, slots * self._uniform_bits - 1)

    @cached_property
    def _energy_spectrum(self) -> RealArray:
        with np.errstate(all="ignore"):
            return np.abs(fft.fft([1, *self.taps], max(64 * len(self.taps), 4096))) ** -2.0

    @cached_property
    def _spread(self) -> float:
        """The standard deviation of a slot's expected energy, over that of the rest."""
        return math.sqrt(max(self._energy_spectrum.mean() - 1, 1e-18))

    def _laws_at(self, slope: float) -> RealArray:
        """[law, amplitude]: the probabilities, from the flattest law to the steepest."""
        levels, step = energy_levels(self.amplitudes), 0.0
        for _ in range(12):
            laws = softmax(-np.outer(slope + step * SIGMAS, levels), axis=1)
            step = self._spread / math.sqrt(_slot_variance(laws))
        return laws

    @cached_property
    def _laws(self) -> RealArray:
        from scipy.optimize import brentq

        def spare_bits(slope: float) -> float:
            return _mean_bits(self._laws_at(slope)) - self.bits_per_amplitude

        low, high = 0.0, 1 / self.amplitudes**2
        while spare_bits(high) > 0 and high < STEEPEST_SLOPE:
            low, high = high, 1.5 * high
        is_between = spare_bits(low) > 0 >= spare_bits(high)
        return self._laws_at(brentq(spare_bits, low, high) if is_between else low)

    @cached_property
    def _counts(self) -> IntArray:
        """[law, amplitude]: cumulative, and no amplitude is impossible."""
        shares = np.pad(self._laws.cumsum(axis=1), [(0, 0), (1, 0)])
        counts = np.rint(shares * ((1 << TOTAL_BITS) - self.amplitudes)).astype(int)
        return counts + np.arange(self.amplitudes + 1)

    @cached_property
    def _feedback(self) -> tuple[RealArray, RealArray]:
        """The taps, oldest first and in steps between laws, and each amplitude's excess energy."""
        taps = LAWS_PER_SIGMA / self._spread * np.array(self.taps[::-1])
        levels = energy_levels(self.amplitudes)
        excess = (levels - self.pmf @ levels) / math.sqrt(_slot_variance(self._laws))
        return np.rint(taps / GRAIN) * GRAIN, np.rint(excess / GRAIN) * GRAIN


def _mean_bits(laws: RealArray) -> float:
    return float(SHARES @ entr(laws).sum(axis=1)) / math.log(2)


def _slot_variance(laws: RealArray) -> float:
    """Of a slot's energy about what its law expects."""
    levels = energy_levels(laws.shape[1])
    return float(4 * SHARES @ (laws @ levels**2 - (laws @ levels) ** 2))


def independent_pmf(bits_per_amplitude: float, order: int) -> RealArray:
    """Of the symbols that a shaper of this rate is measured against."""
    count = amplitudes_of_square_qam(order)
    require_room("bits_per_amplitude", bits_per_amplitude, count)
    if not ROOM_BITS <= bits_per_amplitude <= math.log2(count) - ROOM_BITS:
        problem = f"got {bits_per_amplitude:g}, which leaves {order}QAM no room for shaping"
        raise InputError(f"{problem}; take another rate or a larger QAM", "bits_per_amplitude")
    return boltzmann_pmf(count, slope_for(count, entropy_bits, bits_per_amplitude))


def with_signs(amplitudes: IntArray, rng: np.random.Generator, rate_loss_bits: float) -> Symbols:
    values = (amplitudes * rng.choice([-1.0, 1.0], amplitudes.shape)).view(complex)
    origin = f"{len(values):,} slots of a feedback shaper"
    return Symbols(values, as_sent=True, rate_loss_bits=rate_loss_bits, origin=origin)
