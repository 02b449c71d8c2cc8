"""The beating T = S(f₁)·S(f₂)·S(f₃)·μ of three frequencies, produced and reduced row by row."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.kernels.grid import Rows, ring
from megn_lib.kernels.tables import NearTables, Table, spread_out
from megn_lib.link.medium import Medium
from megn_lib.link.pulse import root_raised_cosine

TABLE_STEPS_PER_TURN = 512
NEIGHBOUR_TABLE_STEPS_PER_TURN = 128
"""Reading μ at the nearest entry then costs under 0.01% of η. A neighbour's table is far longer."""

BLOCK_POINTS = 1 << 18
"""Rows are handled in blocks: small enough for the cache, and large enough that threads seldom
wait for the interpreter."""

Along = Literal["f1", "f3"]
"""The frequency that is fixed within a row. The columns always run over f₂."""
Cut = Literal["row", "dependent"] | None
"""Which roll-offs end at ±½. The paper cuts its variables of integration, f₂ and one more."""


@dataclass(eq=False)
class Beating:
    """T on `lines` lines per symbol rate, for a second channel `offset` away (0 for its own).

    Infinitely many `rows_per_e_fold` also ask for double precision and for μ at every product.
    Rows lie on a grid `refinement` times finer, as a distant channel's walk-off demands.
    `skew` is that of a `Pair`, and holds for rows along f₁. So do `near` tables.
    Unless it `is_filtered` by its own receiver, the output may lie beyond the band.
    """

    medium: Medium
    lines: int
    rows_per_e_fold: float
    refinement: int = 1
    offset: float = 0.0
    skew: float = 0.0
    near: NearTables | None = None
    is_filtered: bool = True

    def __post_init__(self) -> None:
        keep_freed_memory()
        medium, lines, exact = self.medium, self.lines, math.isinf(self.rows_per_e_fold)
        self._fine_lines = fine = lines * self.refinement
        self._complex: type = np.complex128 if exact else np.complex64
        self._real: type = np.float64 if exact else np.float32
        self._pulse_centre = 4 * fine
        frequency = np.arange(-self._pulse_centre, self._pulse_centre + 1) / fine
        self._pulse: RealArray = root_raised_cosine(frequency, medium.roll_off).astype(self._real)
        self._cut_pulse = np.where(np.abs(frequency) < 0.5, self._pulse, 0)

        # One table of μ serves every row and frequency. If it can, it holds every product.
        width = 1 + medium.roll_off
        largest = width**2 * (1 / 4 if self.is_filtered else 1)
        largest += width * abs(self.offset) + width**2 * abs(self.skew)
        per_turn = NEIGHBOUR_TABLE_STEPS_PER_TURN if self.offset else TABLE_STEPS_PER_TURN
        per_unit = per_turn * max(medium.memory_symbols, 16)
        if self.offset == 0 and (exact or lines**2 < per_unit):
            per_unit = lines**2
        self._table = self.near or Table(medium, largest, per_unit, self._real)
        self._index = self._real if len(self._table.values) < 1 << 21 else np.float64

    def rows(self, line: int) -> Rows:
        """For the output frequency `line`/`lines`."""
        return Rows(self._fine_lines, line * self.refinement, self.rows_per_e_fold)

    def blocks(self, rows: Rows, along: Along, cut: Cut) -> Iterator[tuple[slice, ComplexArray]]:
        """Some rows at a time, and on them T, or with no cut the H that a receiver makes of it."""
        size = max(8, BLOCK_POINTS // self.lines // 8 * 8)
        for start in range(0, len(rows.lines), size):
            block = slice(start, start + size)
            yield block, self._folded(rows.output, rows.lines[block], along, cut)

    def spectra(
        self, rows: Rows, along: Along, cut: Cut, reach: int
    ) -> tuple[ComplexArray, RealArray]:
        """R(row, q) = ∫ T·exp(−j2πq·f₂) df₂ as far as `reach`, and ∫ |R|² over the rows for all q.

        Both have q on a `ring`.
        """
        near: ComplexArray = np.empty((len(rows.lines), 2 * reach + 1), dtype=self._complex)
        wanted, power = ring(reach) % self.lines, np.zeros(2 * self.lines)
        weights: RealArray = rows.weights.astype(self._real)
        for block, values in self.blocks(rows, along, cut):
            values = fft.fft(values, axis=1, norm="forward", overwrite_x=True)
            near[block] = values[:, wanted]
            parts = values.view(self._real)
            # einsum, not a matrix product: BLAS would start threads of its own.
            power += np.einsum("r,rq->q", weights[block], np.square(parts, out=parts))
        total = self._far_power(rows, cut, self.near) if self.near else np.zeros(self.lines)
        total[ring(self.lines // 2)] += power[0::2] + power[1::2]
        return near, total

    def row_means(self, rows: Rows, along: Along, cut: Cut) -> ComplexArray:
        """R(row, 0) alone."""
        return np.concatenate([values.mean(axis=1) for _, values in self.blocks(rows, along, cut)])

    def _far_power(self, rows: Rows, cut: Cut, near: NearTables) -> RealArray:
        """What the `near` tables leave out, all at positive q: only both signs' sum is used."""
        fine, roll_off, total = self._fine_lines, self.medium.roll_off, np.zeros(self._fine_lines)
        edges = np.ravel([[-0.5], [0.5]] + roll_off * np.linspace(-0.5, 0.5, 7))
        row_pulse = self._cut_pulse if cut else self._pulse
        every = np.add.outer([-fine, 0, fine], rows.lines)
        weights = rows.weights * row_pulse[self._pulse_centre + every] ** 2
        for output, filter_gain in self._outputs(rows.output, cut):
            x, f = (every[weights > 0] - output) / fine, output / fine
            # The windows are smooth between their own edges, and μ has its ridge at y = 0.
            shared = np.tile([*(edges - f), -4e-3, -1e-3, 1e-3, 4e-3], (len(x), 1))
            y = np.sort(np.hstack([shared, edges - f - x[:, None]]))
            f2 = f + (y[:, 1:] + y[:, :-1]) / 2
            pulses = root_raised_cosine(np.array([f2, f2 + x[:, None]], np.float32), roll_off)
            windows = pulses.prod(axis=0) ** 2 * (not cut or np.abs(f2) < 0.5)
            powers = np.sum(windows * np.diff(near.lacking_power(x, y)), axis=1)
            powers *= filter_gain**2 * weights[weights > 0]
            ends = np.abs(x) * near.cut_at(x), np.abs(x) * near.memory
            total[: fine // 2] += spread_out(powers, *ends, fine // 2)
        return total

    def _folded(self, line: int, rows: IntArray, along: Along, cut: Cut) -> ComplexArray:
        """Behind the matched filter, sampling adds up the frequencies one symbol rate apart, in
        each argument. The columns come in the order of an FFT."""
        fine, centre = self._fine_lines, self._pulse_centre
        width = 1 if cut else 1 + self.medium.roll_off
        last = min(math.floor(self.lines * width / 2), self.lines - 1)
        columns = np.arange(-last, last + 1) * self.refinement
        row_pulse = self._cut_pulse if cut == "row" else self._pulse
        dependent_pulse = self._cut_pulse if cut == "dependent" else self._pulse
        windows = sliding_window_view(dependent_pulse, 2 * columns[-1] + 1)[:, :: self.refinement]

        folded: ComplexArray = np.zeros((len(rows), self.lines), dtype=self._complex)
        for output, filter_gain in self._outputs(line, cut):
            column_pulse = filter_gain * self._pulse[centre + columns]
            apart = columns - output + self.skew * (columns + output)
            y, f2 = (v.astype(self._index) for v in (apart / fine + self.offset, columns / fine))
            for alias in (-fine, 0, fine):
                lit = np.flatnonzero(row_pulse[centre + rows + alias])
                if len(lit) == 0:
                    continue
                lit_rows = slice(lit[0], lit[-1] + 1)
                row = rows[lit_rows] + alias
                # S is even, so S(f₃ − f₂ + f) slides along the columns like S(f₁ + f₂ − f).
                shift = row - output if along == "f1" else -row - output
                window = windows[centre + shift + columns[0]]
                window *= column_pulse
                window *= row_pulse[centre + row][:, None]
                x = (row - output) / fine
                per_unit, zero = np.array(self._table.places(x), self._index)[..., None]
                if along == "f1":
                    steps = (per_unit * x[:, None]).astype(self._index) * y
                    zero = zero + (self.skew * per_unit * x[:, None] ** 2).astype(self._index)
                else:
                    steps = np.subtract.outer((row / fine).astype(self._index), f2)
                    steps *= per_unit[0] * y
                steps += zero + 0.5
                # Products beyond the table lie where the window is zero.
                values = self._table.values.take(steps.astype(np.intp), mode="clip")
                values *= window
                folded[lit_rows, : last + 1] += values[:, last:]
                folded[lit_rows, self.lines - last :] += values[:, :last]
        return folded

    def _outputs(self, output: int, cut: Cut) -> list[tuple[int, float]]:
        """The frequencies that the receiver adds into this one, with its filter's gain."""
        if cut or not self.is_filtered:
            return [(output, 1.0)]
        aliases = (output - self._fine_lines, output, output + self._fine_lines)
        gains = [(alias, float(self._pulse[self._pulse_centre + alias])) for alias in aliases]
        return [(alias, gain) for alias, gain in gains if gain > 0]
