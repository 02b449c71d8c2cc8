"""What a receiver that assumes white Gaussian noise learns about one set of points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.signals.source import entropy_bits

LATTICE_STEPS = {1: 0.25, 2: 0.5}
LATTICE_RADIUS = 5.5
"""The noise is integrated on a lattice, in standard deviations, by number of dimensions."""
LATTICE_WORK = 1 << 23
SAMPLING_WORK = 1 << 25
"""Received values times points. Beyond the first a quasi-random sample replaces the lattice."""
FEWEST_SAMPLES, MOST_SAMPLES = 1 << 12, 1 << 15
BLOCK_ENTRIES = 1 << 16
LEAST_LOG_LIKELIHOOD = -600.0
"""Relative to the likeliest point. It keeps every logarithm finite, and exp off its slow path."""


@dataclass(frozen=True, eq=False)
class Demapper:
    """Points in one, two or four real dimensions. With `labels` it decides bit by bit.

    Every `variance` is that of the noise in one real dimension.
    """

    coordinates: RealArray
    probabilities: RealArray
    labels: IntArray | None

    @property
    def dimensions(self) -> int:
        return self.coordinates.shape[1]

    @cached_property
    def entropy_bits(self) -> float:
        return entropy_bits(self.probabilities)

    def awgn_bits(self, variance: float) -> float:
        """H(X) − Σ H(Bᵢ|Y) with labels, or else H(X) − H(X|Y)."""
        sent, noise, weights = self._quadrature
        doubt = 0.0
        for rows, beliefs in self._beliefs(sent + math.sqrt(variance) * noise, variance):
            doubt -= np.einsum("n,nk,nk->", weights[rows], beliefs, np.log2(beliefs))
        return self.entropy_bits - float(doubt)

    def measured_bits(self, sent: RealArray, received: RealArray, variance: float) -> float:
        """The same from samples of any channel, by the belief in what was really sent."""
        doubt, energies = 0.0, np.sum(self.coordinates**2, axis=1)
        for rows, beliefs in self._beliefs(received, variance):
            index = np.argmax(2 * sent[rows] @ self.coordinates.T - energies, axis=1)
            if self.labels is None:
                doubt -= np.log2(beliefs[np.arange(len(index)), index]).sum()
            else:
                doubt -= np.vdot(self._bit_values[index], np.log2(beliefs))
        return self.entropy_bits - float(doubt) / len(sent)

    @cached_property
    def _bit_values(self) -> RealArray:
        """[point, bit and value]: 1 where the point's bit has that value."""
        assert self.labels is not None
        both = np.hstack([self.labels, 1 - self.labels]).astype(float)
        return both[:, both.any(axis=0)]

    def _beliefs(self, received: RealArray, variance: float) -> Iterator[tuple[slice, RealArray]]:
        """Block by block, the posterior of each point, or of each value of each bit."""
        slopes = self.coordinates.T / variance
        offsets = np.log(self.probabilities) - np.sum(self.coordinates**2, axis=1) / (2 * variance)
        step = max(1, BLOCK_ENTRIES // len(offsets))
        for start in range(0, len(received), step):
            rows = slice(start, start + step)
            beliefs = received[rows] @ slopes + offsets
            beliefs -= beliefs.max(axis=1, keepdims=True)
            np.exp(np.maximum(beliefs, LEAST_LOG_LIKELIHOOD, out=beliefs), out=beliefs)
            beliefs /= beliefs.sum(axis=1, keepdims=True)
            yield rows, beliefs if self.labels is None else beliefs @ self._bit_values

    @cached_property
    def _quadrature(self) -> tuple[RealArray, RealArray, RealArray]:
        """Sent points, unit noise and weights. Every SNR shares them, so the rate is smooth."""
        count = len(self.probabilities)
        if self.dimensions in LATTICE_STEPS:
            noise, weights = _lattice(self.dimensions)
            if count**2 * len(noise) <= LATTICE_WORK:
                sent = np.repeat(self.coordinates, len(noise), axis=0)
                return sent, np.tile(noise, (count, 1)), np.kron(self.probabilities, weights)
        samples = min(max(SAMPLING_WORK // count, FEWEST_SAMPLES), MOST_SAMPLES)
        # In order of energy, equal steps through the probabilities meet every ring in proportion.
        order = np.argsort(np.sum(self.coordinates**2, axis=1), kind="stable")
        steps = (np.arange(samples) + 0.5) / samples
        sent = self.coordinates[order[np.searchsorted(self.probabilities[order].cumsum(), steps)]]
        return sent, _even_noise(samples)[:, : self.dimensions], np.full(samples, 1 / samples)


@cache
def _lattice(dimensions: int) -> tuple[RealArray, RealArray]:
    """The trapezoidal rule, which beats Gauss–Hermite on the sharp edges between decisions."""
    line = np.arange(-LATTICE_RADIUS, LATTICE_RADIUS + 1e-9, LATTICE_STEPS[dimensions])
    nodes = np.stack(np.meshgrid(*[line] * dimensions), axis=-1).reshape(-1, dimensions)
    nodes = nodes[np.linalg.norm(nodes, axis=1) <= LATTICE_RADIUS]
    weights = np.exp(-np.sum(nodes**2, axis=1) / 2)
    return nodes, weights / weights.sum()


def _even_noise(samples: int) -> RealArray:
    """A Kronecker sequence in four dimensions, made Gaussian by Box and Muller's transform."""
    uniform = np.outer(np.arange(samples) + 0.5, np.sqrt([2, 3, 5, 7])) % 1
    return (np.sqrt(-2 * np.log(uniform[:, :2])) * np.exp(2j * np.pi * uniform[:, 2:])).view(float)
