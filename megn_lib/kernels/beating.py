"""The beating T = S(f₁)·S(f₂)·S(f₃)·μ of three frequencies, produced and reduced row by row."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.kernels.grid import Rows
from megn_lib.kernels.tables import NearTables, Table, spread_out
from megn_lib.link.medium import Medium
from megn_lib.link.pulse import root_raised_cosine

TABLE_STEPS_PER_TURN = 512
NEIGHBOUR_TABLE_STEPS_PER_TURN = 128
"""Reading μ at the nearest entry then costs under 0.01% of η. A neighbour's table is far longer."""

BLOCK_POINTS = 1 << 18
"""Rows are handled in blocks: small enough for the cache, and large enough that threads seldom
wait for the interpreter."""


class Along(Enum):
    """The frequency that is fixed within a row. The columns always run over f₂."""

    F1 = auto()
    F3 = auto()


class Cut(Enum):
    """Which roll-offs end at ±½. The paper cuts its variables of integration, f₂ and one more."""

    NONE = auto()
    ROW = auto()
    DEPENDENT = auto()


@dataclass(frozen=True, eq=False)
class RowSpectra:
    """What the kernels need of R(row, q) = ∫ T·exp(−j2πq·f₂) df₂."""

    power: RealArray
    """∫ |R(row, q)|² over the rows, for every q in the order of an FFT."""
    near: ComplexArray
    """R(row, q) itself for q from −reach to reach."""


class Beating:
    """T on `lines` lines per symbol rate, for a second channel `offset` away (0 for its own).

    Rows lie on a grid `refinement` times finer, as a distant channel's walk-off demands.
    `exact` asks for double precision and for μ at every product, whatever that costs.
    `skew` is that of a `Pair`, and holds for rows along f₁. So do `near` tables.
    Unless it `is_filtered` by its own receiver, the output may lie beyond the band.
    """

    def __init__(
        self,
        medium: Medium,
        lines: int,
        offset: float = 0.0,
        refinement: int = 1,
        exact: bool = False,
        skew: float = 0.0,
        near: NearTables | None = None,
        is_filtered: bool = True,
    ) -> None:
        keep_freed_memory()
        self.lines, self.offset, self.refinement = lines, offset, refinement
        self._skew, self.near, self._roll_off = skew, near, medium.roll_off
        self._is_filtered = is_filtered
        self.fine_lines = fine = lines * refinement
        self._complex: type[np.complexfloating] = np.complex128 if exact else np.complex64
        self._real: type[np.floating] = np.float64 if exact else np.float32

        self._pulse_centre = 4 * fine
        frequency = np.arange(-self._pulse_centre, self._pulse_centre + 1) / fine
        self._pulse: RealArray = root_raised_cosine(frequency, medium.roll_off).astype(self._real)
        self._cut_pulse = np.where(np.abs(frequency) < 0.5, self._pulse, 0)
        self._last_column = min(math.floor(lines * (1 + medium.roll_off) / 2), lines - 1)

        # One table of μ serves every row and frequency. If it can, it holds every product.
        width = 1 + medium.roll_off
        largest_product = (
            width**2 / (4 if is_filtered else 1) + width * abs(offset) + width**2 * abs(skew)
        )
        per_turn = NEIGHBOUR_TABLE_STEPS_PER_TURN if offset else TABLE_STEPS_PER_TURN
        per_unit = per_turn * max(medium.memory_symbols, 16)
        if offset == 0 and (exact or lines**2 < per_unit):
            per_unit = lines**2
        self._table = near or Table(medium, largest_product, per_unit, self._complex)
        self._index = self._real if len(self._table.values) < 1 << 21 else np.float64

    def spectra(self, line: int, rows: Rows, along: Along, cut: Cut, reach: int) -> RowSpectra:
        """Transform each row at the output frequency `line`/`lines`. Every delay comes at once."""
        power = np.zeros(2 * self.lines)
        near = np.empty((len(rows.lines), 2 * reach + 1), dtype=self._complex)
        wanted = np.arange(-reach, reach + 1) % self.lines
        weights = rows.weights.astype(self._real)
        for block in self._blocks(rows):
            values = self.folded_rows(line, rows.lines[block], along, cut)
            values = fft.fft(values, axis=1, norm="forward", overwrite_x=True)
            near[block] = values[:, wanted]
            parts = values.view(self._real)
            # einsum, not a matrix product: BLAS would start threads of its own.
            power += np.einsum("r,rq->q", weights[block], np.square(parts, out=parts))
        return RowSpectra(power[0::2] + power[1::2], near)

    def row_means(self, line: int, rows: Rows, along: Along, cut: Cut) -> ComplexArray:
        """R(row, 0) alone."""
        blocks = (self.folded_rows(line, rows.lines[b], along, cut) for b in self._blocks(rows))
        return np.concatenate([block.mean(axis=1) for block in blocks])

    def far_power(self, line: int, rows: Rows, cut: Cut) -> RealArray:
        """By delay from 0, the power of rows along f₁ that the `near` tables leave out."""
        assert self.near
        fine, total = self.fine_lines, np.zeros(self.fine_lines // 2)
        edges = np.ravel([[-0.5], [0.5]] + self._roll_off * np.linspace(-0.5, 0.5, 7))
        row_pulse = self._pulse if cut is Cut.NONE else self._cut_pulse
        every = np.add.outer([-fine, 0, fine], rows.lines)
        weights = rows.weights * row_pulse[self._pulse_centre + every] ** 2
        for output, filter_gain in self._outputs(line * self.refinement, cut):
            x, f = (every[weights > 0] - output) / fine, output / fine
            # The windows are smooth between their own edges, and μ has its ridge at y = 0.
            shared = np.tile([*(edges - f), -4e-3, -1e-3, 1e-3, 4e-3], (len(x), 1))
            y = np.sort(np.hstack([shared, edges - f - x[:, None]]))
            f2 = f + (y[:, 1:] + y[:, :-1]) / 2
            windows = root_raised_cosine(
                np.array([f2, f2 + x[:, None]], np.float32), self._roll_off
            )
            windows = windows.prod(axis=0) ** 2 * (cut is Cut.NONE or np.abs(f2) < 0.5)
            powers = np.sum(windows * np.diff(self.near.lacking_power(x, y)), axis=1)
            powers *= filter_gain**2 * weights[weights > 0]
            ends = np.abs(x) * self.near.cut_at(x), np.abs(x) * self.near.memory
            total += spread_out(powers, *ends, len(total))
        return total

    def _blocks(self, rows: Rows) -> list[slice]:
        size = max(8, BLOCK_POINTS // self.lines // 8 * 8)
        return [slice(start, start + size) for start in range(0, len(rows.lines), size)]

    def folded_rows(self, line: int, rows: IntArray, along: Along, cut: Cut) -> ComplexArray:
        """T, or with no cut the H that a matched filter and symbol-rate sampling make of it.

        Sampling adds up the frequencies one symbol rate apart, in each argument. The columns
        come in the order of an FFT.
        """
        fine, centre = self.fine_lines, self._pulse_centre
        last = self._last_column if cut is Cut.NONE else self.lines // 2
        columns = np.arange(-last, last + 1) * self.refinement
        row_pulse = self._cut_pulse if cut is Cut.ROW else self._pulse
        dependent_pulse = sliding_window_view(
            self._cut_pulse if cut is Cut.DEPENDENT else self._pulse, 2 * columns[-1] + 1
        )[:, :: self.refinement]

        folded = np.zeros((len(rows), self.lines), dtype=self._complex)
        for output, filter_gain in self._outputs(line * self.refinement, cut):
            column_pulse = filter_gain * self._pulse[centre + columns]
            apart = columns - output + self._skew * (columns + output)
            y, f2 = (v.astype(self._index) for v in (apart / fine + self.offset, columns / fine))
            for alias in (-fine, 0, fine):
                lit = np.flatnonzero(row_pulse[centre + rows + alias])
                if len(lit) == 0:
                    continue
                lit_rows = slice(lit[0], lit[-1] + 1)
                row = rows[lit_rows] + alias
                # S is even, so S(f₃ − f₂ + f) slides along the columns like S(f₁ + f₂ − f).
                shift = row - output if along is Along.F1 else -row - output
                window = dependent_pulse[centre + shift + columns[0]]
                window *= column_pulse
                window *= row_pulse[centre + row][:, None]
                x = (row - output) / fine
                per_unit, zero = np.array(self._table.places(x), self._index)[..., None]
                if along is Along.F1:
                    steps = (per_unit * x[:, None]).astype(self._index) * y
                    zero = zero + (self._skew * per_unit * x[:, None] ** 2).astype(self._index)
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
        if cut is not Cut.NONE or not self._is_filtered:
            return [(output, 1.0)]
        aliases = (output - self.fine_lines, output, output + self.fine_lines)
        gains = [(alias, float(self._pulse[self._pulse_centre + alias])) for alias in aliases]
        return [(alias, gain) for alias, gain in gains if gain > 0]
