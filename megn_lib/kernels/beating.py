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
from megn_lib.link.function import link_function
from megn_lib.link.link import Link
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
    `skew` is that of a `Pair`, and holds for rows along f₁.
    """

    def __init__(
        self,
        link: Link,
        lines: int,
        offset: float = 0.0,
        refinement: int = 1,
        exact: bool = False,
        skew: float = 0.0,
    ) -> None:
        keep_freed_memory()
        self.lines, self.offset, self.refinement = lines, offset, refinement
        self._skew = skew
        self.fine_lines = fine = lines * refinement
        self._complex: type[np.complexfloating] = np.complex128 if exact else np.complex64
        self._real: type[np.floating] = np.float64 if exact else np.float32

        self._pulse_centre = 4 * fine
        frequency = np.arange(-self._pulse_centre, self._pulse_centre + 1) / fine
        self._pulse: RealArray = root_raised_cosine(frequency, link.roll_off).astype(self._real)
        self._cut_pulse = np.where(np.abs(frequency) < 0.5, self._pulse, 0)
        self._last_column = min(math.floor(lines * (1 + link.roll_off) / 2), lines - 1)

        # One table of μ serves every row and frequency. If it can, it holds every product.
        width = 1 + link.roll_off
        largest_product = width**2 / 4 + width * abs(offset) + width**2 * abs(skew)
        per_turn = NEIGHBOUR_TABLE_STEPS_PER_TURN if offset else TABLE_STEPS_PER_TURN
        self._steps_per_unit = per_turn * max(link.memory_symbols, 16)
        if offset == 0 and (exact or lines**2 < self._steps_per_unit):
            self._steps_per_unit = lines**2
        self._table_centre = centre = math.ceil(largest_product * self._steps_per_unit) + 1
        self._index: type[np.floating] = self._real if centre < 1 << 20 else np.float64
        self._table = np.empty(2 * centre + 1, dtype=self._complex)
        for start in range(0, centre + 1, BLOCK_POINTS):
            steps = np.arange(start, min(start + BLOCK_POINTS, centre + 1))
            values = link_function(link, steps / self._steps_per_unit)
            self._table[centre + steps], self._table[centre - steps] = values, values.conj()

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
            y = (apart / fine + self.offset) * self._steps_per_unit
            y, f2 = y.astype(self._index), (columns / fine).astype(self._index)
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
                if along is Along.F1:
                    x = ((row - output) / fine).astype(self._index)
                    steps = np.multiply.outer(x, y)
                    if self._skew:
                        steps += (self._skew * self._steps_per_unit * x**2)[:, None]
                else:
                    steps = np.subtract.outer((row / fine).astype(self._index), f2)
                    steps *= y
                steps += self._table_centre + 0.5
                # Products beyond the table lie where the window is zero.
                values = self._table.take(steps.astype(np.intp), mode="clip")
                values *= window
                folded[lit_rows, : last + 1] += values[:, last:]
                folded[lit_rows, self.lines - last :] += values[:, :last]
        return folded

    def _outputs(self, output: int, cut: Cut) -> list[tuple[int, float]]:
        """The frequencies that the receiver adds into this one, with its filter's gain."""
        if cut is not Cut.NONE:
            return [(output, 1.0)]
        aliases = (output - self.fine_lines, output, output + self.fine_lines)
        gains = [(alias, float(self._pulse[self._pulse_centre + alias])) for alias in aliases]
        return [(alias, gain) for alias, gain in gains if gain > 0]
