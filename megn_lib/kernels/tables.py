"""Tables of the link function μ, and why a long link needs only short ones.

See docs/theory/speed.md.

Two frequencies a beat x apart reach the delay x·s, where s is the dispersion so far in symbols.
So short delays see only the link's beginning, and that takes few samples. The rest of the link adds
power at long delays, where only its total and its rough place matter.
"""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.kernels.grid import interpolated
from megn_lib.link.function import on_grid
from megn_lib.link.medium import Medium

MARGIN_SYMBOLS = 16
"""Between the last delay that is kept exact, and that of the cut."""
POWER_STEPS_PER_TURN = 16
MAX_STEPS, IN_PHASE_SHARE = 1 << 20, 5e-5
RATIO = 1.25
"""Beats within this factor of each other see the same beginning of the link."""
STEPS_PER_TURN = 128
PIECE = 1 << 18
POWER_KNEES = 64
POWER_POINTS = 512


def spread_out(powers: RealArray, first: RealArray, last: RealArray, count: int) -> RealArray:
    """By delay: each of `powers`, shared evenly among its delays from `first` to `last`."""
    start = np.minimum(np.rint(first).astype(int), count - 1)
    stop = np.clip(np.rint(last).astype(int), start + 1, count)
    heights = powers / (stop - start)
    steps = np.bincount(start, heights, count + 1) - np.bincount(stop, heights, count + 1)
    return np.cumsum(steps)[:-1]


class PowerTable:
    """∫|μ|² over the product, tabled as far as `reach` or so many `knees`."""

    def __init__(self, medium: Medium, reach: float, knees: float = np.inf) -> None:
        self._step = step = 1 / (POWER_STEPS_PER_TURN * max(medium.memory_symbols, 1))
        steps = min(int(min(reach, knees * medium.knee) / step) + 2, MAX_STEPS)
        power = np.abs(on_grid(medium, step / 2, step, steps)) ** 2
        self._integral = np.concatenate([[0], np.cumsum(power, dtype=float) * step])
        # Spans of almost no dispersion stay in phase beyond the longest table, and get their own.
        least = IN_PHASE_SHARE * medium.memory_symbols * (steps == MAX_STEPS)
        runs = groupby(medium.spans, lambda span: abs(medium.spread_symbols(span)) < least)
        media = [replace(medium, spans=tuple(run)) for is_in_phase, run in runs if is_in_phase]
        self._in_phase = [PowerTable(one, reach, knees) for one in media]

    def integral_to(self, product: RealArray) -> RealArray:
        """From 0. Past the table's end the rest of |μ|² falls as 1/product² on average."""
        table, last = self._integral, len(self._integral) - 1
        steps, tail = np.abs(product) / self._step, table[last] - table[last // 2]
        total, beyond = interpolated(table, np.minimum(steps, last)), np.maximum(steps, last)
        for other in self._in_phase:
            half, whole = other.integral_to(self._step * np.array([last // 2, last]))
            total += other.integral_to(self._step * beyond) - whole
            tail -= whole - half
        return np.sign(product) * (total + tail * (1 - last / beyond))


class Table:
    """μ at the nearest of `per_unit` steps, for products up to `largest`."""

    def __init__(self, medium: Medium, largest: float, per_unit: float, real: type) -> None:
        self.per_unit, self.centre = per_unit, math.ceil(largest * per_unit) + 1
        self.values: ComplexArray = np.empty(2 * self.centre + 1, np.result_type(real, 1j))
        for start in range(0, self.centre + 1, PIECE):
            steps = np.arange(start, min(start + PIECE, self.centre + 1))
            values = on_grid(medium, start / per_unit, 1 / per_unit, len(steps), real)
            self.values[self.centre + steps] = values
            self.values[self.centre - steps] = values.conj()

    def places(self, beats: RealArray) -> tuple[RealArray, RealArray]:
        """By beat, the steps per unit of the product and the place of the product zero."""
        return np.full(len(beats), self.per_unit), np.full(len(beats), self.centre)


class NearTables:
    """For each beat up to `width`, μ of as much of the link as reaches the delays up to `reach`."""

    def __init__(self, medium: Medium, reach: int, width: float) -> None:
        self.memory = memory = medium.memory_symbols
        self._first_cut = (reach + MARGIN_SYMBOLS) / memory
        count = max(math.ceil(math.log(width / self._first_cut, RATIO)), 1)
        self._memories = memory / RATIO ** np.arange(count)
        widest = self._first_cut * RATIO ** np.arange(1, count + 1)
        media = [medium.beginning(symbols) for symbols in self._memories.tolist()]
        tables = [
            Table(near, beat * width, STEPS_PER_TURN * near.memory_symbols, np.float32)
            for near, beat in zip(media, widest.tolist(), strict=True)
        ]
        self.values = np.concatenate([table.values for table in tables])
        self._per_unit = np.array([table.per_unit for table in tables])
        halves = np.array([table.centre for table in tables])
        self._centres = np.cumsum(2 * halves + 1) - halves - 1

        # ∫|μ|² that each beginning lacks, on a scale that is logarithmic in the product.
        self._scale = POWER_POINTS / math.log1p(8 * memory * width**2)
        products = np.expm1(np.arange(POWER_POINTS + 1) / self._scale) / (8 * memory)
        powers = [PowerTable(near, width**2, POWER_KNEES).integral_to(products) for near in media]
        self._lacking = (powers[0] - np.array(powers)).ravel()

    def places(self, beats: RealArray) -> tuple[RealArray, RealArray]:
        levels = self._levels(beats)
        return self._per_unit[levels], self._centres[levels]

    def cut_at(self, beats: RealArray) -> RealArray:
        """The memory of each beat's beginning."""
        return self._memories[self._levels(beats)]

    def lacking_power(self, beats: RealArray, others: RealArray) -> RealArray:
        """∫(|μ|² − that of the beginning) from 0 to `others`, which are by [beat, column]."""
        steps = self._scale * np.log1p(8 * self.memory * np.abs(beats[:, None] * others))
        places = np.minimum(steps, POWER_POINTS - 1e-6)
        places += (POWER_POINTS + 1) * self._levels(beats)[:, None]
        lacking = np.sign(others) * interpolated(self._lacking, places)
        return lacking / np.maximum(np.abs(beats), 1e-30)[:, None]

    def _levels(self, beats: RealArray) -> IntArray:
        levels = np.log(np.maximum(np.abs(beats) / self._first_cut, 1)) / math.log(RATIO)
        return np.minimum(levels.astype(int), len(self._memories) - 1)


def columns_for(reach: int) -> int:
    """The fewest lines on which `NearTables` do not alias."""
    return math.ceil(2 * RATIO * (reach + MARGIN_SYMBOLS) + MARGIN_SYMBOLS)
