"""What a receiver that assumes white Gaussian noise learns about one set of points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp

from megn_lib.arrays import IntArray, RealArray
from megn_lib.signals.source import entropy_bits

LATTICE_STEPS = {1: 0.25, 2: 0.5}
LATTICE_RADIUS = 5.5
"""The noise is integrated on a lattice, in standard deviations, by number of dimensions."""
LATTICE_WORK = 1 << 23
SAMPLING_WORK = 1 << 25
"""Received values times points. Beyond the first a quasi-random sample replaces the lattice."""
GRID_FROM_POINTS, GRID_WORK = 17, 1 << 22
"""Where the noises of many 2-D points overlap, they share one grid of up to so many masses."""
GRID_TURN = np.exp(0.4636j)
"""No usual format's thresholds then run along the grid, so that its errors at them cancel."""
FEWEST_SAMPLES, MOST_SAMPLES = 1 << 12, 1 << 15
STEPS_BETWEEN_LEVELS = 16
NEIGHBOURS = {2: 8, 4: 32}
"""Towards how many of its nearest points a sent point's errors are sought, by dimensions."""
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

    @property
    def label_bits(self) -> int:
        """The length of a label. Without labels, the least that would do."""
        if self.labels is None:
            return (len(self.probabilities) - 1).bit_length()
        return self.labels.shape[1]

    def awgn_bits(self, variance: float) -> float:
        """H(X) − Σ H(Bᵢ|Y) with labels, or else H(X) − H(X|Y)."""
        step = LATTICE_STEPS[2]
        if (masses := self._on_grid(variance, step)) is not None:
            if self.labels is None:
                return _grid_bits(masses) - math.log2(2 * math.pi * math.e / step**2)
            bits = len(masses) // 2
            given_y = _grid_bits(masses) - bits * _grid_bits(masses[0] + masses[bits])
            return self.entropy_bits - given_y
        sent, noise, weights = self._quadrature
        doubt = 0.0
        for rows, beliefs in self._beliefs(sent + math.sqrt(variance) * noise, variance):
            doubt -= np.einsum("n,nk,nk->", weights[rows], beliefs, np.log2(beliefs))
        return self.entropy_bits - float(doubt)

    def log_wrong_bits(self, variance: float) -> float:
        """ln of the mean number of a label's bits whose likelihood ratio has the wrong sign."""
        if self.dimensions == 1:
            return self._log_wrong_between_thresholds(variance)
        least_distance = self._nearest[0][:, 1:].min(initial=np.inf) or 1e-9
        # Across a threshold the density falls by about e in each step.
        step = min(0.3, 2 * math.sqrt(variance) / least_distance)
        if step > 0.1 and (masses := self._on_grid(variance, step)) is not None:
            return math.log(np.minimum(*np.split(masses, 2)).sum())
        return self._log_wrong_by_sampling(variance)

    def counted(self, sent: RealArray, received: RealArray, variance: float) -> tuple[float, float]:
        """The information and the wrong bits per point, from samples of any channel."""
        doubt, wrong, energies = 0.0, 0, np.sum(self.coordinates**2, axis=1)
        for rows, beliefs in self._beliefs(received, variance):
            index = np.argmax(2 * sent[rows] @ self.coordinates.T - energies, axis=1)
            if self.labels is None:
                in_truth = beliefs[np.arange(len(index)), index]
            else:
                in_truth = beliefs[self._bit_values[index] > 0]
                wrong += int(np.count_nonzero(in_truth < 0.5))
            doubt -= np.log2(in_truth).sum()
        return self.entropy_bits - float(doubt) / len(sent), wrong / len(sent)

    def _on_grid(self, variance: float, step: float) -> RealArray | None:
        """[value and bit, I, Q]: the joint probabilities, in cells of `step` standard deviations.

        The noise is a product over I and Q, so each bit's value takes one product of matrices.
        """
        if self.dimensions != 2 or len(self.probabilities) < GRID_FROM_POINTS:
            return None
        points = self.coordinates @ [1, 1j] * GRID_TURN / math.sqrt(variance)
        weights = self.probabilities * (1 if self.labels is None else self._bit_values.T)
        reach = math.ceil((np.abs(points).max() + LATTICE_RADIUS + 1) / step)
        if (2 * reach) ** 2 * weights.size > GRID_WORK * max(len(points), 64):
            return None
        line = step * np.arange(-reach, reach + 1)[:, None]
        along_i, along_q = (
            np.exp(np.maximum(-((line - part) ** 2) / 2, LEAST_LOG_LIKELIHOOD / 2))
            for part in (points.real, points.imag)
        )
        return along_i * (step**2 / (2 * math.pi) * weights[..., None, :]) @ along_q.T

    @cached_property
    def _nearest(self) -> tuple[RealArray, IntArray]:
        """[point, rank]: the distances and indices of the nearest points, itself first."""
        from scipy.spatial import KDTree

        count = min(NEIGHBOURS[self.dimensions] + 1, len(self.coordinates))
        return KDTree(self.coordinates).query(self.coordinates, range(1, count + 1))

    def _log_wrong_between_thresholds(self, variance: float) -> float:
        """On a line the decisions change at a few thresholds, and the rest is Gaussian tails."""
        levels, sigma = self.coordinates[:, 0], math.sqrt(variance)
        knots = np.sort([levels.min() - 8 * sigma, *levels, levels.max() + 8 * sigma])
        steps = np.arange(0, len(knots) - 1, 1 / STEPS_BETWEEN_LEVELS)
        grid = np.interp(steps, range(len(knots)), knots)
        beliefs = np.vstack([block for _, block in self._beliefs(grid[:, None], variance)])
        ratios = np.subtract(*np.hsplit(np.log(beliefs), 2))  # [place, bit]: ln P(1)/P(0)
        is_one, logs = ratios > 0, []
        for bit, sent in enumerate(self._bit_values.T[: ratios.shape[1]]):
            at = np.flatnonzero(np.diff(is_one[:, bit]))
            share = ratios[at, bit] / (ratios[at, bit] - ratios[at + 1, bit])
            edges = np.r_[-np.inf, grid[at] + share * np.diff(grid)[at], np.inf]
            point, region = np.nonzero(sent[:, None] != is_one[np.r_[0, at + 1], bit])
            low, high = (edges[[region, region + 1]] - levels[point]) / sigma
            logs.append(np.log(self.probabilities[point]) + _log_gaussian_mass(low, high))
        return float(np.logaddexp.reduce(np.concatenate([[-np.inf], *logs])))

    def _log_wrong_by_sampling(self, variance: float) -> float:
        """Importance sampling: the noise is centred on the way to each neighbour in turn."""
        middles, noise, weights, slopes, heights = self._around_thresholds
        sigma = math.sqrt(variance)
        favour = slopes / sigma + heights / variance
        peak = favour.max(axis=0)
        density = np.exp(np.maximum(favour - peak, -60)).mean(axis=0)
        blocks = self._beliefs(middles + sigma * noise, variance)
        wrong = np.concatenate([np.minimum(*np.hsplit(bits, 2)).sum(axis=1) for _, bits in blocks])
        return float(logsumexp(-peak.astype(float), b=weights * wrong / density))

    @cached_property
    def _around_thresholds(self) -> tuple[RealArray, ...]:
        """The samples' centres, unit noise and weights. Then, by [neighbour, sample], how much
        likelier a sample is around that centre than around its point: ln = slope/σ + height/σ²."""
        index, noise, weights = self._even_sample(2 * MOST_SAMPLES // self.dimensions)
        halfway = (self.coordinates[self._nearest[1]] - self.coordinates[:, None]) / 2
        ways, rows = halfway[index], np.arange(len(index))
        own = ways[rows, rows % ways.shape[1]]
        slopes, heights = (ways @ np.stack([noise, own], axis=-1)).T
        heights = heights - self._nearest[0][index].T ** 2 / 8
        tables = (np.ascontiguousarray(table, np.float32) for table in (slopes, heights))
        return self.coordinates[index] + own, noise, weights, *tables

    @cached_property
    def _bit_values(self) -> RealArray:
        """[point, value and bit]: 1 where the point's bit has that value, for bits that vary."""
        assert self.labels is not None
        varying = self.labels[:, np.ptp(self.labels, axis=0) > 0]
        return np.hstack([varying, 1 - varying]).astype(float)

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
        index, noise, weights = self._even_sample(MOST_SAMPLES)
        return self.coordinates[index], noise, weights

    def _even_sample(self, most: int) -> tuple[IntArray, RealArray, RealArray]:
        """Indices of sent points, unit noise and weights, quasi-random."""
        count = len(self.probabilities)
        samples = min(max(SAMPLING_WORK // count, FEWEST_SAMPLES), most)
        # In order of energy, equal steps through the probabilities meet every ring in proportion.
        # Few points in 4-D all get their share in any order. A fixed one keeps their rate smooth.
        order = np.argsort(np.sum(self.coordinates**2, axis=1), kind="stable")
        if self.dimensions == 4 and count <= samples // 4:
            order = np.arange(count)
        steps = (np.arange(samples) + 0.5) / samples
        index = order[np.searchsorted(self.probabilities[order].cumsum(), steps)]
        weights = self.probabilities[index] / np.bincount(index)[index]
        return index, _even_noise(samples)[:, : self.dimensions], weights / weights.sum()


def _grid_bits(masses: RealArray) -> float:
    return -float(np.vdot(masses, np.log2(masses)))


def _log_gaussian_mass(low: RealArray, high: RealArray) -> RealArray:
    """Taken in the lower tail, where it keeps its precision."""
    near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
    with np.errstate(divide="ignore"):
        return near + np.log1p(-np.exp(far - near))


@cache
def _lattice(dimensions: int) -> tuple[RealArray, RealArray]:
    """The trapezoidal rule, which beats Gauss–Hermite on the sharp edges between decisions."""
    line = np.arange(-LATTICE_RADIUS, LATTICE_RADIUS + 1e-9, LATTICE_STEPS[dimensions])
    nodes = np.stack(np.meshgrid(*[line] * dimensions), axis=-1).reshape(-1, dimensions)
    nodes = nodes[np.linalg.norm(nodes, axis=1) <= LATTICE_RADIUS]
    weights = np.exp(-np.sum(nodes**2, axis=1) / 2)
    return nodes, weights / weights.sum()


@cache
def _even_noise(samples: int) -> RealArray:
    """A Kronecker sequence in four dimensions, made Gaussian by Box and Muller's transform."""
    uniform = np.outer(np.arange(samples) + 0.5, np.sqrt([2, 3, 5, 7])) % 1
    return (np.sqrt(-2 * np.log(uniform[:, :2])) * np.exp(2j * np.pi * uniform[:, 2:])).view(float)
