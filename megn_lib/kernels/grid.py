"""Where the integrals are sampled: spectral lines, output frequencies and rows."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.link.link import Link
from megn_lib.link.medium import Medium

MARGIN_SYMBOLS = 128
"""Room for the pulse's own tails, which outlast the dispersion on a short link."""

EDGE_SHARE = 0.2
"""The rows at the band's edges carry little power, so fewer of them do."""

WORTH_THINNING = 0.75
"""Where more than this share of the rows would stay, all do: interpolating would cost as much."""

PANEL_EDGES = (0.0, 0.05, 0.2, 0.34, 0.44, 0.485, 0.5)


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


def cut_refinement(lines: int, line: int) -> int:
    """How many times finer a grid the paper's kernels need at the output frequency `line`.

    μ has a ridge along f₁ = f and f₂ = f. Where the cut at ½ slices through it, the sum over the
    lines converges only as the square of their spacing. Odd factors keep the cut between lines.
    """
    lines_to_cut = lines / 2 - line
    return 5 if lines_to_cut < 1 else 3 if lines_to_cut < 4 else 1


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
        if len(panel) <= per_panel + 1:
            nodes.append(panel)
            weights.append(share)
            continue
        centre, half_width = panel.mean(), len(panel) / 2
        gauss = centre + half_width * legendre.leggauss(per_panel)[0]
        chosen = np.unique(np.rint(gauss).astype(int))
        on_panel, on_chosen = (
            legendre.legvander((where - centre) / half_width, len(chosen) - 1)
            for where in (panel, chosen)
        )
        nodes.append(chosen)
        weights.append(np.linalg.solve(on_chosen.T, share @ on_panel))
    return np.concatenate(nodes), np.concatenate(weights)


@dataclass(frozen=True, eq=False)
class Rows:
    """Some of `count` lines that are numbered from −count/2 to count/2."""

    count: int
    lines: IntArray

    @classmethod
    def graded(cls, count: int, ridge: int, per_e_fold: float) -> "Rows":
        """All lines near `ridge` and the band's edges, and ever fewer with distance from them.

        μ depends on one product, so a row's features widen in proportion to its distance from
        the axis. That makes the number of rows grow as log(count).
        """
        half = count // 2
        every = np.arange(-half, half + 1)
        from_ridge = np.abs((every - ridge + half) % count - half) + 1
        from_edge = half - np.abs(every) + 1
        density = np.minimum(1, per_e_fold * np.maximum(1 / from_ridge, EDGE_SHARE / from_edge))
        if density.mean() > WORTH_THINNING:
            return cls(count, every)
        reached = np.floor(np.cumsum(density))
        return cls(
            count, every[(np.diff(reached, prepend=0) > 0) | (density == 1) | (from_edge == 1)]
        )

    @cached_property
    def weights(self) -> RealArray:
        """Those of the mean over all lines, with linear interpolation between the rows."""
        gaps = np.diff(self.lines, prepend=self.lines[0] - 1, append=self.lines[-1] + 1)
        return (gaps[:-1] + gaps[1:]) / (2 * self.count)

    def coarse_transform(self, values: AnyArray, max_delay: int, cells: int) -> AnyArray:
        """The same to a few percent, from the sums over an odd number of `cells` of the band."""
        weights = self.weights
        sums = np.cumsum(values * weights.astype(np.float32)[:, None], axis=0)
        sums = np.vstack([np.zeros_like(sums[:1]), sums])
        borders = np.append(0, np.cumsum(weights))
        places = np.interp(np.linspace(0, 1, cells + 1), borders, np.arange(len(sums)))
        left = np.minimum(places.astype(int), len(sums) - 2)
        along = (places - left).astype(np.float32)[:, None]
        by_cell = np.diff(sums[left] + along * np.diff(sums, axis=0)[left], axis=0)
        spectrum = fft.fft(fft.ifftshift(by_cell, axes=0), axis=0, overwrite_x=True)
        return spectrum[np.arange(-max_delay, max_delay + 1)].astype(complex)

    def transform(self, values: AnyArray, max_delay: int) -> AnyArray:
        """∫ values(f)·exp(−j2πpf) df along the first axis, for p from −max_delay to max_delay."""
        if len(self.lines) < self.count:
            left, along = self._between
            along = along.astype(values.real.dtype).reshape(-1, *[1] * (values.ndim - 1))
            values = values[left] + along * np.diff(values, axis=0)[left]
        spectrum = fft.fft(fft.ifftshift(values, axes=0), axis=0, norm="forward", overwrite_x=True)
        return spectrum[np.arange(-max_delay, max_delay + 1) % self.count].astype(complex)

    @cached_property
    def _between(self) -> tuple[IntArray, RealArray]:
        """For every line, the row before it and how far it is on the way to the next."""
        gaps = np.diff(self.lines)
        left = np.append(np.repeat(np.arange(len(gaps)), gaps), len(gaps) - 1)
        return left, (np.arange(self.count) + self.lines[0] - self.lines[left]) / gaps[left]
