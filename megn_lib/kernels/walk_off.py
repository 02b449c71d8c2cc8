"""A neighbour's kernels by a quadrature that follows their structure.

docs/theory/band.md derives it.

Two frequencies of the neighbour, a beat ν apart about u, move the light at f − ν/2 in the own
channel to f + ν/2, with the efficiency μ(ν·(Δ + u − f)). A dispersion slope stretches u by
1 + skew and f by 1 − skew. The channels' clocks are taken to be unrelated, so the beats add in
power. Frequencies are in units of the neighbour's symbol rate.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import C0, both_signs
from megn_lib.kernels.beating import BLOCK_POINTS
from megn_lib.kernels.grid import full_memory
from megn_lib.kernels.overlap import BandRule, folded, sampled
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.tables import PowerTable, spread_out
from megn_lib.kernels.terms import neighbour_kernels
from megn_lib.link.function import link_function, on_grid
from megn_lib.link.medium import Medium

EXCHANGE_REACH = 32
TABLE_STEPS_PER_TURN = 16
POWER_KNEES = 100
ROWS_PER_KNEE = 24
SPARSEST_SHARE = 1 / 12
SPARE_COLUMNS = 40
KEPT_DELAYS = 16
NEGLIGIBLE_SKEW = 0.003
NODE_E_FOLDS = 8.0
"""Gauss rules over a band get the nodes that shrink their error by twice as many e-folds."""


class WalkOff:
    """Rows are beats ν ≥ 0, on some of `lines` lines per symbol rate."""

    def __init__(self, pair: Pair, resolution: float) -> None:
        keep_freed_memory()
        self.pair, self.resolution, medium = pair, resolution, pair.medium
        self.lines = fft.next_fast_len(math.ceil(2 * max(resolution, 1) * pair.max_delay) + 1, True)
        self._widest_beat = min(1 + medium.roll_off, pair.own_rate * (1 + pair.own_roll_off))
        # The spans' resonances are 1/memory wide, and matter as far as a few knees.
        resonances = medium.memory_symbols * min(medium.knee, 1e3)
        self._dense = resolution * float(np.clip(ROWS_PER_KNEE * resonances, 256, 4096))
        self._rows, self._weights = self._choose_rows()
        self._beats = self._rows / self.lines
        self._blocks, self._tabled_power = list(self._choose_blocks()), self._power_by_table()

    def swapped(self) -> "WalkOff":
        if not self.pair.is_alike:
            return WalkOff(self.pair.swapped(), self.resolution)
        twin = copy.copy(self)  # only the skew differs, so the rows and the tables serve it too
        twin.pair = self.pair.swapped()
        return twin if abs(self.pair.skew) * self.resolution**4 > NEGLIGIBLE_SKEW else self

    @property
    def _stretches(self) -> tuple[float, float]:
        """What the neighbour's band and the own one are to μ, each per its own symbol rate."""
        return 1 + self.pair.skew, (1 - self.pair.skew) * self.pair.own_rate

    def by_delay(self) -> dict[str, RealArray]:
        """φ₁, φ₂, ξ₁, ψ₁ and the I/Q weight, from R(ν, f, q) = ∫ W(u)·μ·exp(−j2πqu) du."""
        pair, weights, (of_other, of_own) = self.pair, self._weights, self._stretches
        psi1, exchange = np.zeros(full_memory(pair.medium) + 1), np.zeros(EXCHANGE_REACH + 1)
        rotation, power, near_power, cuts = np.empty((4, len(weights)))
        for block in self._blocks:
            rows, beats, columns = block.rows, block.beats, block.columns
            other, own = self._rules(beats)
            # The whole power comes from rules of its own, since the columns miss what the band's
            # edges send to long delays.
            values = block.mu(of_other * other.frequencies[:, None], -of_own * own.frequencies)
            by_node = own.by_beat(values, values[..., other.partner])
            power[rows] = np.sum(by_node * other.weights, axis=1)

            u, window = sampled(beats, pair.medium.roll_off, columns)
            values = block.mu(of_other * u, -of_own * own.frequencies)
            values *= window[:, None]
            spectra = fft.fft(folded(values, columns), overwrite_x=True)
            by_beat, q = own.by_beat(spectra, spectra), np.arange(columns // 2)
            rotation[rows], near_power[rows] = by_beat[:, 0], by_beat.sum(axis=1)
            cuts[rows] = block.medium.memory_symbols
            by_delay = np.einsum("b,bq->q", weights[rows], by_beat)
            psi1[: len(q)] += both_signs(by_delay, q[-1])[: len(psi1)]
            q = q[: EXCHANGE_REACH + 1]
            # The columns start half a cell from the band's edge.
            later = spectra[..., q] * np.exp(-2j * np.pi * q / columns).astype(np.complex64)
            exchange[: len(q)] += 2 * weights[rows] @ own.by_beat(later, spectra[..., -q])

        beats, memory = self._beats, pair.medium.memory_symbols
        power, near_power, is_cut = weights * power, weights * near_power, cuts < memory
        # The table takes over gradually, since at one place it would split a resonance wrongly.
        last_sampled = min(self._dense, self._rows[~is_cut][-1])
        if last_sampled < self._rows[-1]:
            power += np.clip(2 * self._rows / last_sampled - 1, 0, 1) * (self._tabled_power - power)
        psi1 += spread_out(is_cut * (power - near_power), beats * cuts, beats * memory, len(psi1))
        xi1 = self._cosine_transform(2 * rotation)
        return neighbour_kernels(power.sum(), xi1[0] / 2, xi1, psi1, exchange)

    def energy_overlap(self) -> RealArray:
        """c₀ ∫ |X̂(ν)|²·cos(2πτν) dν, where X̂ = ∬ W(f)·W(u)·μ turns energy into phase."""
        pair, response, (of_other, of_own) = self.pair, np.empty(len(self._rows)), self._stretches
        for block in self._blocks:
            beats, per_rate = block.beats, block.columns / min(of_other, of_own) / 2
            _, other = sampled(beats, pair.medium.roll_off, per_rate * of_other)
            _, own = sampled(beats / pair.own_rate, pair.own_roll_off, per_rate * of_own)
            count = own.shape[1] + other.shape[1] - 1
            size = fft.next_fast_len(count, True)
            both = fft.irfft(fft.rfft(own, size) * fft.rfft(other, size), size)[:, :count]
            distances = (np.arange(count) - count // 2) / per_rate
            values = block.mu(distances, np.zeros((len(beats), 1)))[:, 0]
            response[block.rows] = np.abs((both * values).sum(axis=1)) ** 2
        return self._cosine_transform(C0 * response)

    def _power_by_table(self) -> RealArray:
        """∭ W²·W²·|μ|² over each row's share of the beats, however many resonances that holds."""
        pair, (of_other, of_own) = self.pair, self._stretches
        reach = self._widest_beat * (pair.offset + pair.half_widths)
        table = PowerTable(pair.medium, reach, POWER_KNEES * self.resolution)
        (u, by_u), (f, by_f) = (rule.core for rule in self._rules(self._beats))
        distances = np.abs(pair.offset + of_other * u[:, :, None] - of_own * f[:, None]) + 1e-9
        edges = np.append(0, np.cumsum(self._weights) / 2)[:, None, None]
        cells = table.integral_to(edges[1:] * distances) - table.integral_to(edges[:-1] * distances)
        return 2 * np.einsum("buf,bu,bf->b", cells / distances, by_u, by_f)

    def _nodes(self, rate: float) -> int:
        """For a band of that `rate`. The integrand goes as 1/distance to the other channel."""
        other_rate = 1 + self.pair.own_rate - rate
        to_pole = max((self.pair.offset - other_rate / 3) / (rate / 2), 1.01)
        return math.ceil(max(self.resolution, 1) * max(NODE_E_FOLDS / math.acosh(to_pole), 1.5))

    def _rules(self, beats: RealArray) -> tuple[BandRule, BandRule]:
        """Over the neighbour's band, and over the own one."""
        rate = self.pair.own_rate
        other = BandRule.gauss(beats, self.pair.medium.roll_off, self._nodes(1.0))
        return other, BandRule.gauss(beats / rate, self.pair.own_roll_off, self._nodes(rate))

    def _choose_rows(self) -> tuple[IntArray, RealArray]:
        """Lines with ν ≥ 0, and their weights in an integral over both signs.

        Past the first lines the rows thin out, and sample the resonances as if at random. That errs
        least if their density falls as the integrand does, as 1/ν².
        """
        dense, last = self._dense, math.ceil(self._widest_beat * self.lines)
        thinning = dense / np.arange(1, SPARSEST_SHARE, -1 / dense)
        sparsest = np.exp(np.arange(0, math.log(last), 1 / (dense * SPARSEST_SHARE)))
        lines = np.concatenate([np.arange(dense), thinning, thinning[-1] * sparsest]).astype(int)
        lines = np.append(np.unique(lines[lines < last]), last)
        gaps = np.diff(lines, prepend=0, append=lines[-1])
        return lines, (gaps[:-1] + gaps[1:]) / self.lines

    def _choose_blocks(self) -> Iterator["_Block"]:
        pair, beats, finer = self.pair, self._beats, max(self.resolution, 1)
        medium, kept = pair.medium, finer**2 * KEPT_DELAYS
        start, depth = 0, self._nodes(pair.own_rate) + 2
        while start < len(beats):
            near = medium.beginning(kept / beats[start]) if start and medium.can_be_cut else medium
            widest = max(2 * beats[start], 8 / max(medium.memory_symbols, 1e-9))
            delays = 2 * (1 + abs(pair.skew)) * near.memory_symbols * min(widest, beats[-1])
            columns = finer * (SPARE_COLUMNS + delays)
            room = start + math.ceil(BLOCK_POINTS / (columns * depth))
            rows = slice(start, start := min(int(np.searchsorted(beats, widest, "right")), room))
            columns = 2 * fft.next_fast_len(math.ceil(columns / 2), True)
            yield _Block(rows, beats[rows], columns, near, pair, finer, depth)

    def _cosine_transform(self, values: RealArray) -> RealArray:
        """∫ values(|ν|)·cos(2πτν) dν, with straight lines between the rows."""
        # Rows at which the values have died out would take most of the time.
        alive = self._rows[: np.flatnonzero(values >= 1e-7 * values.max())[-1] + 2]
        every = np.interp(np.arange(alive[-1] + 1.0), self._rows, values).astype(np.float32)
        every[0] /= 2
        periodic = np.pad(every, (0, -len(every) % self.lines)).reshape(-1, self.lines).sum(axis=0)
        return 2 / self.lines * fft.rfft(periodic).real[: self.pair.max_delay + 1]


@dataclass(eq=False)
class _Block:
    """Rows that share their columns, the beginning of the link that they see, and its μ."""

    rows: slice
    beats: RealArray
    columns: int
    medium: Medium
    pair: Pair
    finer: float
    nodes: int

    def __post_init__(self) -> None:
        self._per_unit = TABLE_STEPS_PER_TURN * self.finer * max(self.medium.memory_symbols, 1)
        distances = self.pair.offset + self.pair.half_widths * np.array([-1, 1])
        ends = np.outer(self.beats[[0, -1]], distances) * self._per_unit
        self._first, self._parabolas = math.floor(ends.min()), None
        if ends.max() - self._first < self.nodes * self.columns * len(self.beats):
            step, count = 1 / self._per_unit, math.ceil(ends.max()) + 4 - self._first
            mu = on_grid(self.medium, (self._first - 1) * step, step, count)
            coefficients = np.diff(mu, 2) / 2, (mu[2:] - mu[:-2]) / 2, mu[1:-1]
            self._parabolas = np.array(coefficients, np.complex64)

    def mu(self, distances: RealArray, shifts: RealArray) -> ComplexArray:
        """μ(ν·(Δ + shift + distance)) by [beat, node, column], with `shifts` by [beat, node].

        It lies on a parabola through a table's three nearest entries. Where the beats lie far
        apart, it is worked out at each point instead.
        """
        beats, centres = self.beats[:, None, None], self.pair.offset + shifts[..., None]
        if self._parabolas is None:
            products = beats * (centres + distances)
            return link_function(self.medium, products, np.float32).astype(np.complex64)
        whole, start = np.divmod(self._per_unit * beats * centres - self._first, 1)
        steps = (self._per_unit * beats * distances).astype(np.float32) + start.astype(np.float32)
        nearest = np.rint(steps)
        index, beyond = nearest.astype(np.intp), (steps - nearest).astype(np.complex64)
        index += whole.astype(np.intp)
        # Products beyond the table lie where the windows are zero.
        values = self._parabolas[0].take(index, mode="clip")
        for coefficients in self._parabolas[1:]:
            values *= beyond
            values += coefficients.take(index, mode="clip")
        return values
