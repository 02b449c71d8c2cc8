"""Four-wave mixing (FWM) in which one channel takes part twice or three times.

Only such products a_j·a_k*·a_l depart from the Gaussian result, and by that channel's moments
alone; docs/theory/band.md derives how. Frequencies count from it, in units of its symbol rate.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.kernels.amplitudes import both_signs
from megn_lib.kernels.beating import BLOCK_POINTS, Beating
from megn_lib.kernels.grid import Sampling, full_memory, gauss, line_count
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.overlap import folded, sampled
from megn_lib.kernels.tables import Table
from megn_lib.kernels.terms import kernels_at, neighbour_kernels
from megn_lib.link.medium import Medium
from megn_lib.link.pulse import root_raised_cosine

LONGEST_MEMORY = 100
"""Further on the pulses have spread so far that these products are Gaussian."""
TRIPLE_WINDOW = 24
Kind = Literal["beat", "square", "cube"]


class Pulse(NamedTuple):
    offset: float
    rate: float
    roll_off: float

    @property
    def edges(self) -> tuple[float, float]:
        half = self.rate * (1 + self.roll_off) / 2
        return self.offset - half, self.offset + half

    def power(self, frequency: RealArray) -> RealArray:
        return root_raised_cosine((frequency - self.offset) / self.rate, self.roll_off) ** 2


@dataclass(frozen=True, kw_only=True)
class Mixing:
    """`medium` has the repeated channel's pulse, and the product falls on `own`.

    In a `beat` that channel's energy moves the `third` one, and in a `square` its squared symbols
    mix with the third one's conjugate. In a `cube` it is the third one too.
    """

    medium: Medium
    kind: Kind
    own: Pulse
    third: Pulse

    @property
    def near_medium(self) -> Medium:
        return self.medium.beginning(LONGEST_MEMORY) if self.medium.can_be_cut else self.medium


def mixing_kernels(mixing: Mixing, sampling: Sampling) -> KernelSet:
    """Those of a neighbour, or for a cube those of a channel's own NLI, at equal powers."""
    if mixing.kind == "cube":
        return _cube(mixing, sampling)
    return KernelSet.of_means(_twice(mixing, sampling))


def _twice(mixing: Mixing, sampling: Sampling) -> dict[str, AnyArray]:
    """Rows are the difference or the sum t of the channel's two frequencies, at several outputs f.

    Columns run over the rest of those two, and their transform R(t, f, q) gives every delay q.
    """
    medium, own, third = mixing.near_medium, mixing.own, mixing.third
    is_beat = mixing.kind == "beat"
    width, memory, farthest = 1 + medium.roll_off, medium.memory_symbols, max(map(abs, own.edges))
    lines = round(sampling.resolution * min(64 + 2 * memory * (farthest + 1), 768))
    t = (np.arange(-math.ceil(width * lines), math.ceil(width * lines)) + 0.5) / lines
    bottom, top = third.edges
    low, high = (bottom - t, top - t) if is_beat else (t - top, t - bottom)
    low, high = np.maximum(low, own.edges[0]), np.minimum(high, own.edges[1])
    t, low, high = (values[high > low, None] for values in (t, low, high))
    f, weights = gauss(low, high, round(sampling.resolution * (5 + 12 / farthest)))
    weights *= own.power(f) * third.power(f + t if is_beat else t - f) / (lines * third.rate)

    columns = 2 * fft.next_fast_len(math.ceil(sampling.resolution * (12 + 1.1 * memory)), True)
    largest = (farthest + width) * (width if is_beat else farthest + width)
    table = Table(medium, largest, min(128 * max(memory, 4), 2**18 / largest), np.float32)
    q, means, beyond = np.arange(columns // 2), np.zeros(len(t)), 0.0
    psi1, exchange = np.zeros((2, len(q)))
    for rows in np.array_split(np.arange(len(t)), 1 + f.size * columns // BLOCK_POINTS):
        u, window = sampled(np.abs(t[rows, 0]), medium.roll_off, columns)
        half, out = t[rows, :, None] / 2, f[rows, :, None]
        products = 2 * half * (u - half - out) if is_beat else (half - out) ** 2 - u**2
        steps = products * table.per_unit + table.centre + 0.5
        values = table.values.take(steps.astype(int), mode="clip")
        uneven = _variance_in_cells(np.abs(t[rows, 0]), medium.roll_off, columns, len(u))
        beyond += np.einsum("tf,tfu,tu->", weights[rows], np.abs(values) ** 2, uneven)
        spectra = fft.fft(folded(values * window[:, None], columns))
        by_delay = np.einsum("tf,tfq->tq", weights[rows], np.abs(spectra) ** 2)
        means[rows] = by_delay[:, 0]
        psi1 += both_signs(by_delay.sum(axis=0), q[-1])
        # The columns start half a cell from the band's edge.
        crossed = spectra[..., q] * np.exp(-2j * np.pi * q / columns) * spectra[..., -q].conj()
        exchange += 2 * np.einsum("tf,tfq->q", weights[rows], crossed.real)

    overlap = 2 * np.cos(2 * np.pi * np.outer(np.arange(lines // 2), t)) @ means
    power = psi1.sum() - means.sum() + beyond
    kernels = neighbour_kernels(power, means.sum(), overlap, psi1, exchange)
    if not is_beat:  # the rows' overlap then weighs the squares, and not the energies
        kernels["z_z"] = kernels.pop("xi1")
    return kernels


def _variance_in_cells(beats: RealArray, roll_off: float, columns: int, cells: int) -> RealArray:
    """Of the window: the power that its sharp edges send to delays beyond the columns' reach."""
    _, fine = sampled(beats, roll_off, (parts := 16) * columns)
    padded = np.pad(fine, [(0, 0), ((parts * cells - fine.shape[1]) // 2,) * 2])
    return columns * parts**2 * padded.reshape(len(beats), cells, parts).var(axis=2)


def _cube(mixing: Mixing, sampling: Sampling) -> KernelSet:
    """The channel's own NLI beyond its band, which is steepest next to that."""
    medium, own = mixing.near_medium, mixing.own
    lines = line_count(medium, max_delay := full_memory(medium) // 2, sampling.line_factor)
    low, high = max(own.edges[0], 0), min(own.edges[1], 1.5 * (1 + medium.roll_off))
    every = np.arange(math.floor(low * lines), math.ceil(high * lines) + 1)
    steps = np.linspace(0, 1, 4 * sampling.nodes_per_panel) ** 2
    nodes = np.unique(every[np.rint(steps * (len(every) - 1)).astype(int)])
    shares = own.power((every + np.linspace(-0.45, 0.45, 10)[:, None]) / lines).mean(axis=0)
    weights = [np.interp(every, nodes, hat) @ shares / lines for hat in np.eye(len(nodes))]
    beating = Beating(medium, lines, sampling.rows_per_e_fold, is_filtered=False)
    at_line = partial(kernels_at, beating, refined=True, max_delay=max_delay, window=TRIPLE_WINDOW)
    return KernelSet.evaluate(at_line, (nodes, np.array(weights)), lines, 1, None).integrated()
