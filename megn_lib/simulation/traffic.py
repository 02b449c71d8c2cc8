"""The symbols of each batch of frames. A batch's number and the seed decide them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.signals.channel import Signal
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.tally import MIN_SAMPLES


class Traffic:
    def __init__(self, signals: Sequence[Signal], under_test: int, frame: Frame, seed: int) -> None:
        self.signals, self.under_test, self.frame, self.seed = signals, under_test, frame, seed
        self.measured_symbols, self.batches = frame.symbols - 2 * frame.guard_symbols, math.inf
        own = signals[under_test]
        if isinstance(own, Symbols):
            # A recording is measured once, in frames that overlap by their guards.
            frames = max(MIN_SAMPLES, len(own.values) / self.measured_symbols)
            self.batches = math.ceil(frames / frame.per_batch)
            self.measured_symbols = len(own.values) // (self.batches * frame.per_batch)

    @property
    def measured(self) -> slice:
        return slice(self.frame.guard_symbols, self.frame.guard_symbols + self.measured_symbols)

    def sent(self, batch: int) -> list[ComplexArray]:
        return [self.symbols(channel, batch) for channel in range(len(self.signals))]

    def symbols(self, channel: int, batch: int) -> ComplexArray:
        signal, frames = self.signals[channel], self.frame.per_batch
        count = self.frame.symbols_by_channel[channel]
        rng = np.random.default_rng([self.seed, batch, channel])
        if isinstance(signal, Source):
            symbols = signal.sample(frames * count, rng).reshape(frames, count, 2)
        elif channel == self.under_test:
            starts = (batch * frames + np.arange(frames)) * self.measured_symbols
            symbols = _excerpts(signal, starts - self.frame.guard_symbols, count)
        else:
            # A neighbour may share the recording. Random places and phases make it independent.
            symbols = _excerpts(signal, rng.integers(len(signal.values), size=frames), count)
            symbols *= np.exp(2j * np.pi * rng.random((frames, 1, 1)))
        return np.ascontiguousarray(symbols.transpose(0, 2, 1))

    def amplifier_noise(self, batch: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, batch, len(self.signals)])

    def receiver_noise(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 0, len(self.signals) + 1])

    @cached_property
    def typical_energies(self) -> RealArray:
        """|a|² of the first batch of the channel under test."""
        return np.abs(self.symbols(self.under_test, 0)) ** 2

    @cached_property
    def share_of_x(self) -> float:
        """Of the power."""
        x, y = self.typical_energies.sum(axis=(0, 2))
        return float(x / (x + y)) if x + y else 0.5


def _excerpts(signal: Symbols, starts: IntArray, count: int) -> ComplexArray:
    return signal.values.take(np.add.outer(starts, np.arange(count)), axis=0, mode="wrap")
