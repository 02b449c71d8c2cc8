"""A neighbour's kernels by a quadrature that follows their structure; docs/band.md derives it.

Two frequencies of the neighbour, a beat ν apart about u, move the light at f − ν/2 in the own
channel to f + ν/2, with the efficiency μ(ν·(Δ + u − f)). A dispersion slope stretches u by
1 + skew and f by 1 − skew. The channels' clocks are taken to be unrelated, so the beats add in
power. Frequencies are in units of the neighbour's symbol rate.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import C0
from megn_lib.kernels.beating import BLOCK_POINTS
from megn_lib.kernels.grid import full_memory
from megn_lib.kernels.overlap import BandRule, sampled
from megn_lib.kernels.pair import Pair
from megn_lib.link.function import knee, link_function

EXCHANGE_REACH = 32
TABLE_STEPS_PER_TURN = 24
TABLE_PIECE = 8192
TABLE_KNEES = 64
"""Past this many knees μ has the form of its tail, and 1% of the power."""
ROWS_PER_KNEE = 128
SPARSEST_SHARE = 1 / 12
SPARE_COLUMNS = 64
NODE_E_FOLDS = 9.0
"""Gauss rules over a band get the nodes that shrink their error by twice as many e-folds."""


class WalkOff:
    """The kernels of `pair`. Raise `resolution` to check that they have converged."""

    def __init__(self, pair: Pair, resolution: float = 1.0) -> None:
        keep_freed_memory()
        self.pair, self.resolution = pair, resolution
        link = pair.link
        self.lines = fft.next_fast_len(math.ceil(2 * max(resolution, 1) * pair.max_delay) + 1, True)
        widest_beat = min(1 + link.roll_off, pair.own_rate * (1 + pair.own_roll_off))
        self._last_line = math.ceil(widest_beat * self.lines)
        self._mu = _Table(pair, widest_beat, resolution)
        # The spans' resonances are 1/memory wide, and matter as far as a few knees.
        resonances = link.memory_symbols * min(knee(link), 1e3)
        self._dense = resolution * float(np.clip(ROWS_PER_KNEE * resonances, 512, 4096))

    def swapped(self) -> "WalkOff":
        """For the phase noise, in which the two channels exchange roles. Half the rows do."""
        if not self.pair.is_alike:
            return WalkOff(self.pair.swapped(), self.resolution)
        if not self.pair.skew:
            return self
        twin = copy.copy(self)
        twin.pair, twin._dense = self.pair.swapped(), self._dense / 2
        return twin

    @property
    def _stretches(self) -> tuple[float, float]:
        """What the neighbour's band and the own one are to μ, each per its own symbol rate."""
        return 1 + self.pair.skew, (1 - self.pair.skew) * self.pair.own_rate

    def total_power(self) -> float:
        """φ₁. It has no delay to resolve, so a few frequencies of either band do."""
        lines, weights = self._rows(3 * self._dense)
        total, (of_other, of_own) = 0.0, self._stretches
        for block in np.array_split(np.arange(len(lines)), 1 + len(lines) // 2048):
            beats = lines[block] / self.lines
            own = self._own_rule(beats)
            other = BandRule.gauss(beats, self.pair.link.roll_off, self._nodes(1.0))
            mu = self._mu(beats, of_other * other.frequencies[:, None], -of_own * own.frequencies)
            weighted = mu[..., other.partner] * other.weights[:, None].astype(np.float32)
            total += own.mean(mu, weighted, weights[block]).sum()
        return 3 * C0 * total

    def by_delay(self) -> dict[str, RealArray]:
        """φ₂, ξ₁, ψ₁ and the I/Q weight, from R(ν, f, q) = ∫ W(u)·μ·exp(−j2πqu) du."""
        pair, (lines, weights) = self.pair, self._rows(self._dense)
        psi1, iq_weight = np.zeros(full_memory(pair.link) + 1), np.zeros(EXCHANGE_REACH + 1)
        rotation, (of_other, of_own) = np.empty(len(lines)), self._stretches
        for block, columns in self._blocks(lines, self._nodes(pair.own_rate) + 2):
            beats = lines[block] / self.lines
            own, (u, window) = self._own_rule(beats), sampled(beats, pair.link.roll_off, columns)
            values = self._mu(beats, of_other * u, -of_own * own.frequencies)
            values *= window[:, None]
            spectra = fft.fft(_folded(values, columns), overwrite_x=True)

            means = spectra[..., 0]
            rotation[block] = (own.weights * (means * means[:, own.partner].conj()).real).sum(1)
            power, q = own.mean(spectra, spectra, weights[block]), np.arange(columns // 2)
            psi1[: len(q)] += (power[q] + power[-q])[: len(psi1)]
            q = q[: EXCHANGE_REACH + 1]
            # The columns start half a cell from the band's edge.
            later = spectra[..., q] * np.exp(-2j * np.pi * q / columns).astype(np.complex64)
            iq_weight[: len(q)] += 10 * own.mean(later, spectra[..., -q], weights[block])
        xi1 = 2 * self._cosine_transform(lines, rotation)
        kernels = {"phi2": xi1[0] / 2, "xi1": xi1, "psi1": psi1, "z_z": iq_weight}
        return {name: C0 * np.asarray(values) for name, values in kernels.items()}

    def energy_overlap(self) -> RealArray:
        """c₀ ∫ |X̂(ν)|²·cos(2πτν) dν, where X̂ = ∬ W(f)·W(u)·μ turns energy into phase."""
        pair, (lines, _) = self.pair, self._rows(self._dense)
        response, (of_other, of_own) = np.empty(len(lines)), self._stretches
        finer = 1 / min(of_other, of_own)
        for block, columns in self._blocks(lines, 4 * pair.half_widths * finer):
            beats, per_rate = lines[block] / self.lines, columns * finer / 2
            _, other = sampled(beats, pair.link.roll_off, per_rate * of_other)
            _, own = sampled(beats / pair.own_rate, pair.own_roll_off, per_rate * of_own)
            count = own.shape[1] + other.shape[1] - 1
            size = fft.next_fast_len(count, True)
            both = fft.irfft(fft.rfft(own, size) * fft.rfft(other, size), size)[:, :count]
            distances = (np.arange(count) - count // 2) / per_rate
            mu = self._mu(beats, distances, np.zeros((len(beats), 1)))[:, 0]
            response[block] = np.abs((both * mu).sum(axis=1)) ** 2
        return C0 * self._cosine_transform(lines, response)

    def _nodes(self, rate: float) -> int:
        """For a band of that `rate`. The integrand goes as 1/distance to the other channel."""
        other_rate = 1 + self.pair.own_rate - rate
        to_pole = max((self.pair.offset - other_rate / 3) / (rate / 2), 1.01)
        count = max(self.resolution, 1) * max(NODE_E_FOLDS / math.acosh(to_pole), 1.5)
        return math.ceil(count)

    def _own_rule(self, beats: RealArray) -> BandRule:
        rate = self.pair.own_rate
        return BandRule.gauss(beats / rate, self.pair.own_roll_off, self._nodes(rate))

    def _rows(self, dense: float) -> tuple[IntArray, RealArray]:
        """Lines with ν ≥ 0, and their weights in an integral over both signs.

        Past the first `dense` lines the rows thin out, and sample the resonances as if at random.
        That errs least if their density falls as the integrand does, as 1/ν².
        """
        nearness = dense / np.maximum(np.arange(self._last_line), dense)
        reached = np.floor(np.cumsum(nearness * np.maximum(nearness, SPARSEST_SHARE)))
        lines = np.append(np.flatnonzero(np.diff(reached, prepend=0)), self._last_line)
        gaps = np.diff(lines, prepend=0, append=lines[-1])
        return lines, (gaps[:-1] + gaps[1:]) / self.lines

    def _blocks(self, lines: IntArray, depth: float) -> Iterator[tuple[slice, int]]:
        """Rows that need about as many columns. A beat ν spreads over ν·memory delays."""
        spread = self.pair.link.memory_symbols * lines / self.lines
        needed = max(self.resolution, 1) * (SPARE_COLUMNS + 2 * (1 + self.pair.skew) * spread)
        start = 0
        while start < len(lines):
            most = 1.5 * needed[start]
            room = start + math.ceil(BLOCK_POINTS / (most * depth))
            stop = min(int(np.searchsorted(needed, most)), room)
            yield slice(start, stop), 2 * fft.next_fast_len(math.ceil(needed[stop - 1] / 2), True)
            start = stop

    def _cosine_transform(self, lines: IntArray, values: RealArray) -> RealArray:
        """∫ values(|ν|)·cos(2πτν) dν, with straight lines between the rows."""
        every = np.arange(lines[-1] + 1)
        dense = np.interp(every, lines, values)
        dense[0] /= 2
        periodic = np.bincount(every % self.lines, dense, self.lines)
        return 2 / self.lines * fft.rfft(periodic).real[: self.pair.max_delay + 1]


def _folded(values: ComplexArray, columns: int) -> ComplexArray:
    """Add the roll-offs beyond ±½ onto their aliases."""
    beyond = (values.shape[-1] - columns) // 2
    folded = values[..., beyond : beyond + columns]
    if beyond:
        folded[..., :beyond] += values[..., -beyond:]
        folded[..., -beyond:] += values[..., :beyond]
    return folded


class _Table:
    """μ(ν·(Δ + distance)) in single precision, by a parabola through the three nearest entries.

    Far out, product·μ only repeats the spans' phases in new combinations. So the table ends, and
    a later row reads an earlier stretch of it, scaled down.
    """

    def __init__(self, pair: Pair, widest_beat: float, resolution: float) -> None:
        self._offset = pair.offset
        self._per_unit = TABLE_STEPS_PER_TURN * max(resolution, 1)
        self._per_unit *= max(pair.link.memory_symbols, 1)
        stray = widest_beat * pair.half_widths
        self._period = min(TABLE_KNEES * resolution * knee(pair.link), widest_beat * pair.offset)
        self._tail_start = self._period + stray
        end = min(self._tail_start + self._period, widest_beat * pair.offset) + stray
        count = math.ceil(end * self._per_unit) + 2
        self._parabolas = np.empty((3, count), dtype=np.complex64)
        for start in range(0, count, TABLE_PIECE):
            steps = np.arange(start - 1, min(start + TABLE_PIECE, count) + 1)
            mu = link_function(pair.link, steps / self._per_unit)
            self._parabolas[:, steps[1:-1]] = np.diff(mu, 2) / 2, (mu[2:] - mu[:-2]) / 2, mu[1:-1]

    def __call__(self, beats: RealArray, distances: RealArray, shifts: RealArray) -> ComplexArray:
        """By [beat, node, column]: at `distances` by column, plus `shifts` by [beat, node]."""
        centres = beats * self._offset
        laps = np.floor(np.maximum(centres - self._tail_start, 0) / self._period)
        skipped = (laps * self._period * self._per_unit)[:, None, None]
        places = (centres * self._per_unit)[:, None, None]
        whole, start = np.divmod(places - skipped, 1)
        per_distance = (beats * self._per_unit)[:, None, None]
        start = start + per_distance * shifts[..., None]
        steps = (per_distance * distances).astype(np.float32) + start.astype(np.float32)
        nearest = np.rint(steps)
        index, beyond = nearest.astype(np.intp), (steps - nearest).astype(np.complex64)
        index += whole.astype(np.intp)
        # Products beyond the table lie where the windows are zero.
        values = self._parabolas[0].take(index, mode="clip")
        for coefficients in self._parabolas[1:]:
            values *= beyond
            values += coefficients.take(index, mode="clip")
        if laps[-1]:
            tail = slice(int(np.argmax(laps > 0)), None)
            read = steps[tail] + whole[tail].astype(np.float32)
            values[tail] *= read / (read + skipped[tail].astype(np.float32))
        return values
