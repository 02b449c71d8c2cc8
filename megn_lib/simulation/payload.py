"""The symbols of each batch of frames. A batch's number and the seed decide them."""

import math
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from megn_lib.arrays import BoolArray, ComplexArray, RealArray
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.tally import MIN_SAMPLES

Purpose = Literal["amplifiers", "symbols' noise", "lasers", "receiver", "loading", "axes", "end"]
"""Each has a stream of its own, which its place here decides."""


class Payload:
    """`measured` holds the places of the data symbols that count, in the carriers under test."""

    def __init__(self, baseband: Baseband, frame: Frame, seed: int) -> None:
        self.baseband, self.frame, self.seed = baseband, frame, seed
        self.is_pilot = self._pilots(frame.symbols)
        # A recording keeps its place among the pilots, for which it may have been selected.
        self._between_pilots = (baseband.pilot_spacing or 2) - 1
        data, self.batches = np.flatnonzero(~self.is_pilot), math.inf
        self._guard = int(np.searchsorted(data, frame.guard_symbols))
        count = len(data) - 2 * self._guard
        if isinstance(own := baseband.signals[baseband.centre], Symbols):
            # A recording is measured once, in frames that overlap by their guards.
            self.batches = math.ceil(max(MIN_SAMPLES, len(own.values) / count) / frame.per_batch)
            count = len(own.values) // (self.batches * frame.per_batch)
            count -= count % self._between_pilots * (count > self._between_pilots)
        self.measured = data[self._guard : self._guard + count]

    def sent(self, batch: int) -> list[ComplexArray]:
        """By carrier, with the data at a mean power of 1."""
        return [self._symbols(carrier, batch) for carrier in range(len(self.baseband.signals))]

    def random(self, batch: int, purpose: Purpose) -> np.random.Generator:
        stream = len(self.baseband.signals) + get_args(Purpose).index(purpose)
        return np.random.default_rng([self.seed, batch, stream])

    @cached_property
    def typical_energies(self) -> RealArray:
        """|a|² of the first batch of one carrier under test."""
        return np.abs(self._symbols(self.baseband.centre, 0)) ** 2

    @cached_property
    def share_of_x(self) -> float:
        """Of the power."""
        x, y = self.typical_energies.sum(axis=(0, 2))
        return float(x / (x + y)) if x + y else 0.5

    def _pilots(self, count: int) -> BoolArray:
        spacing = self.baseband.pilot_spacing
        return np.arange(count) % spacing == 0 if spacing else np.zeros(count, dtype=bool)

    def _symbols(self, carrier: int, batch: int) -> ComplexArray:
        signal, frames = self.baseband.signals[carrier], self.frame.per_batch
        is_pilot = self._pilots(self.frame.symbols_by_channel[carrier])
        rng = np.random.default_rng([self.seed, batch, carrier])
        count = len(is_pilot) - int(is_pilot.sum())
        if isinstance(signal, Source):
            data = signal.sample(frames * count, rng).reshape(frames, count, 2)
        else:
            # Other carriers may share the recording. Random places make them independent.
            starts = (batch * frames + np.arange(frames)) * len(self.measured) - self._guard
            if carrier != self.baseband.centre:
                starts = rng.integers(len(signal.values), size=frames)
            starts -= starts % self._between_pilots
            data = signal.values.take(np.add.outer(starts, np.arange(count)), axis=0, mode="wrap")
            if carrier not in self.baseband.tested:
                data *= np.exp(2j * np.pi * rng.random((frames, 1, 1)))
        if is_pilot.any():
            places = np.arange(len(is_pilot) - count)
            pilots = np.exp(0.5j * np.pi * (0.5 + rng.integers(4, size=(frames, len(places), 2))))
            pilots *= math.sqrt(self.baseband.pilot_boost)
            data = np.insert(data, np.flatnonzero(is_pilot) - places, pilots, axis=1)
        return np.ascontiguousarray(data.transpose(0, 2, 1))
