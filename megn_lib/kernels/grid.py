"""Where the integrals are sampled: spectral lines, output frequencies and rows."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.link.link import Link
from megn_lib.link.medium import Medium

MARGIN_SYMBOLS = 128
"""Room for the pulse's own tails, which outlast the dispersion on a short link."""

EDGE_SHARE = 0.2
"""The rows at the band's edges carry little power, so fewer of them do."""

WORTH_THINNING = 0.75
"""Where more than this share of the rows would stay, all do: interpolating would cost as much."""

PANEL_EDGES = (0.0, 0.05, 0.2, 0.34, 0.44, 0.485, 0.5)

_unit_gauss = cache(legendre.leggauss)


@dataclass(frozen=True)
class Sampling:
    """How finely to sample. The defaults give η to about 0.01%."""

    nodes_per_panel: int = 4
    rows_per_e_fold: float = 64.0
    line_factor: float = 1.0

    @classmethod
    def scaled(cls, resolution: float) -> "Sampling":
        return cls(
            nodes_per_panel=max(1, round(cls.nodes_per_panel * resolution)),
            rows_per_e_fold=cls.rows_per_e_fold * resolution,
            line_factor=max(1.0, resolution),  # fewer lines would alias
        )

    @property
    def resolution(self) -> float:
        """The inverse of `scaled`."""
        return self.rows_per_e_fold / Sampling.rows_per_e_fold

    @property
    def relative_work(self) -> float:
        """Against the default sampling."""
        nodes = self.nodes_per_panel / Sampling.nodes_per_panel
        return nodes * self.resolution * self.line_factor


def full_memory(medium: Link | Medium, offset: float = 0.0) -> int:
    """The delay beyond which the kernels of a channel `offset` away have died out."""
    return math.ceil(medium.memory_symbols * (1 + medium.roll_off + abs(offset))) + MARGIN_SYMBOLS


def line_count(medium: Link | Medium, max_delay: int, factor: float = 1.0) -> int:
    """Lines per symbol rate. The signal becomes periodic in that many symbols, so fewer alias.

    An odd count puts a line at f = 0 and none on the band's edge.
    """
    unaliased = medium.memory_symbols * (1.05 + medium.roll_off) + max_delay
    return quick_odd(factor * max(unaliased, 2 * max_delay + 1, 2 * MARGIN_SYMBOLS))


def quick_odd(least: float) -> int:
    count = math.ceil(least) | 1
    while fft.next_fast_len(count) != count:
        count += 2
    return count


def ring(reach: int) -> IntArray:
    """The delays from −`reach` to `reach` in the order of an FFT, where each is its own index."""
    return np.r_[0 : reach + 1, -reach:0]


def gauss(low: RealArray | float, high: RealArray | float, count: int) -> RealArray:
    """Gauss–Legendre points and weights, along the last axis."""
    points, weights = _unit_gauss(count)
    return np.array([low + high + (high - low) * points, (high - low) * weights]) / 2


def interpolated(rows: AnyArray, places: RealArray) -> AnyArray:
    """On straight lines between `rows`, at `places` that count them from 0."""
    left = np.minimum(places, len(rows) - 2).astype(np.intp)
    along = (places - left).astype(rows.real.dtype, copy=False)
    low = rows[left]
    return low + along.reshape(*places.shape, *[1] * (rows.ndim - 1)) * (rows[left + 1] - low)


def frequency_nodes(lines: int, roll_off: float, per_panel: int) -> tuple[IntArray, RealArray]:
    """Lines with f ≥ 0, and weights that turn an even function on them into its band mean.

    The kernels are smooth except towards the band's edge, at the roll-off's knee, and at f = 0
    for the I/Q terms. Each panel between those gets the lines nearest to its Gauss points.
    """
    knee = (1 - roll_off) / 2
    edges = [f for f in PANEL_EDGES if f in (0, 0.5) or abs(f - knee) > 0.25 * (0.5 - f)]
    starts = np.unique(np.ceil(np.array([*edges, knee]) * lines).astype(int))
    nodes: list[IntArray] = []
    weights: list[RealArray] = []
    for start, stop in pairwise(starts):
        panel = np.arange(start, stop)
        share = np.where(panel == 0, 1, 2) / lines
        if len(panel) > per_panel + 1:
            points, _ = gauss(start - 0.5, stop - 0.5, per_panel)
            chosen = np.unique(np.rint(points).astype(int))
            powers = legendre.legvander((panel - panel.mean()) / (len(panel) / 2), len(chosen) - 1)
            panel, share = chosen, np.linalg.solve(powers[chosen - start].T, share @ powers)
        nodes.append(panel)
        weights.append(share)
    return np.concatenate(nodes), np.concatenate(weights)


class Rows:
    """Of `count` lines, all near the `output` and the band's edges, and ever fewer further away.

    μ depends on one product, so a row's features widen in proportion to its distance from the
    output. That makes the number of rows grow as log(count). Lines are numbered from the middle.
    """

    def __init__(self, count: int, output: int, per_e_fold: float) -> None:
        self.count, self.output, self.frequency = count, output, output / count
        half = count // 2
        every = np.arange(-half, half + 1)
        from_ridge = np.abs((every - output + half) % count - half) + 1
        from_edge = half - np.abs(every) + 1
        density = np.minimum(1, per_e_fold * np.maximum(1 / from_ridge, EDGE_SHARE / from_edge))
        is_due = np.diff(np.floor(np.cumsum(density)), prepend=0) > 0
        is_row = is_due | (density == 1) | (from_edge == 1) | (density.mean() > WORTH_THINNING)
        self.lines = every[is_row]
        gaps = np.diff(self.lines, prepend=-half - 1, append=half + 1)
        self.weights = (gaps[:-1] + gaps[1:]) / (2 * count)
        """Those of the mean over all lines, with linear interpolation between the rows."""
        self._places = np.interp(every, self.lines, np.arange(len(self.lines)))

    def transform(self, values: AnyArray, delays: IntArray, centre: float = 0.0) -> ComplexArray:
        """∫ values(f)·exp(−j2πp(f − centre)) df along the first axis, for p in `delays`."""
        if len(self.lines) < self.count:
            values = interpolated(values, self._places)
        spectrum = fft.fft(fft.ifftshift(values, axes=0), axis=0, norm="forward", overwrite_x=True)
        return (spectrum[delays % self.count].T * np.exp(2j * np.pi * centre * delays)).T

    def coarse_transform(self, values: AnyArray, delays: IntArray, cells: int) -> ComplexArray:
        """The same to a few percent, from the sums over an odd number of `cells` of the band."""
        sums = np.cumsum(values * self.weights.astype(np.float32)[:, None], axis=0)
        sums = np.vstack([np.zeros_like(sums[:1]), sums])
        borders = np.append(0, np.cumsum(self.weights))
        places = np.interp(np.linspace(0, 1, cells + 1), borders, np.arange(len(sums)))
        by_cell = np.diff(interpolated(sums, places), axis=0)
        spectrum = fft.fft(fft.ifftshift(by_cell, axes=0), axis=0, overwrite_x=True)
        return spectrum[delays].astype(complex)
