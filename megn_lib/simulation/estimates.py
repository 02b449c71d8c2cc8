"""Estimates of the noise, which ask for batches until they are precise enough.

Each decides on its own first batches alone, whatever more the runner has recorded.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.numerics import Solver
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.tally import MIN_SAMPLES, Tally, noise_by_row

MIN_FINE_SYMBOLS = 8192
LOST = 30.0
"""With more noise over signal the fitted gain is mostly chance, and may never settle."""
STRIDE = 0.6
"""The share of the way to its forecast end that an estimate goes before it looks again."""


class Estimate(ABC):
    """`value` and `error` are final once `update` returns no more wishes."""

    value = error = 0.0
    fine_batches = 0
    share = 0.05
    """How much of the whole work will be done once the last wishes are met."""

    def __init__(self, runner: Runner, fine: Reading, precision: float) -> None:
        self.runner, self.precision = runner, precision
        self.most = runner.experiment(fine.solver).payload.batches
        baseband = runner.numerics.baseband
        phase = baseband.own_link.first(fine.spans).nonlinear_phase_rad_per_w
        self._is_noiseless = not (runner.ase or phase or baseband.is_noisy_when_linear)

    @property
    def is_precise(self) -> bool:
        return (
            self._is_noiseless
            or self.value > LOST
            or self.error <= self.precision * abs(self.value)
        )

    @abstractmethod
    def update(self) -> dict[Reading, int]:
        """Take in what is recorded, and say how many batches of which readings are wanted."""


class PlainEstimate(Estimate):
    """The mean over whole frames, up to the first batch at which it is precise."""

    def __init__(self, runner: Runner, reading: Reading, precision: float) -> None:
        super().__init__(runner, reading, precision)
        self.reading, self.tally = reading, Tally()

    def update(self) -> dict[Reading, int]:
        for sums in self.runner.sums(self.reading)[self.fine_batches :]:
            self.tally.add(sums.reshape(-1, sums.shape[-1]))
            self.fine_batches += 1
            if self.tally.frames >= MIN_SAMPLES:
                self.value, self.error = self.tally.noise_to_signal()
                if self.is_precise or self.fine_batches == self.most:
                    return {}
        if self.tally.frames < MIN_SAMPLES:
            return {self.reading: math.ceil(MIN_SAMPLES / self.reading.solver.frame.per_batch)}
        end = min(self.fine_batches * (self.error / self.value / self.precision) ** 2, self.most)
        wanted = self.fine_batches + math.ceil(STRIDE * (end - self.fine_batches) or 1)
        self.share = min(wanted / end, 1)
        return {self.reading: wanted}


@dataclass(frozen=True)
class Level:
    """A quantity as one solver gives it, from one reading or as a ratio of two."""

    readings: tuple[Reading, ...]
    by_row: Callable[..., RealArray] = noise_by_row
    """From each reading's rows of sums, values whose mean is the quantity."""


class ControlledEstimate(Estimate):
    """The mean over a few fine frames, with cheaper solvers as control variates.

    Each level of the chain runs on the first frames of the cheaper level below it. If those frames
    read high on the cheaper level, they read high by β times as much on this one, which is then
    subtracted. The correction has a mean of zero, however wrong the cheaper solver is.
    """

    def __init__(self, runner: Runner, chain: Sequence[Level], precision: float) -> None:
        fine = chain[-1].readings[0]
        super().__init__(runner, fine, precision)
        self.chain = chain
        self.seconds = np.array(
            [sum(runner.numerics.seconds(s, spans) for s, spans in _runs(level)) for level in chain]
        )
        segments = runner.experiment(fine.solver).segments
        least = least_batches(len(chain), fine.solver.frame, segments)
        self.batches = np.minimum(least, self.most).astype(int)

    def update(self) -> dict[Reading, int]:
        while True:
            wanted = {
                reading: int(count)
                for level, count in zip(self.chain, self.batches, strict=True)
                for reading in level.readings
            }
            if any(len(self.runner.sums(r)) < count for r, count in wanted.items()):
                return wanted
            self.value, variances = self._climb()
            self.error = math.sqrt(np.sum(variances / self.batches))
            self.fine_batches = int(self.batches[-1])
            if self.is_precise or self.fine_batches >= self.most:
                return {}
            allowed = (self.precision * self.value) ** 2
            end = allocate(variances, self.seconds, allowed, self.batches, self.most)
            self.batches = self.batches + np.ceil(STRIDE * (end - self.batches)).astype(int)
            self.share = float(self.seconds @ self.batches / (self.seconds @ end))

    def _climb(self) -> tuple[float, RealArray]:
        """The estimate, and what one batch of each level adds to its variance."""
        value, variances = 0.0, np.zeros(len(self.chain))
        for height, (level, batches) in enumerate(zip(self.chain, self.batches, strict=True)):
            pieces = self._pieces_per_frame(level, batches)
            own = self._values(level, batches, pieces)
            count, residuals, fitted = len(own), own - own.mean(), 1
            correction = 0.0
            if height:
                below = self._values(self.chain[height - 1], batches, pieces)
                swings = below - below.mean()
                scale = np.sum(swings**2)
                slope = float(np.sum(swings * residuals) / scale) if scale else 0.0
                correction = slope * (below.mean() - value)
                variances *= slope**2
                # One degree of freedom goes to the slope, and as much again to its error.
                residuals, fitted = residuals - slope * swings, 3
            value = float(own.mean() - correction)
            variances[height] = np.sum(residuals**2) / (count - fitted) / count * batches
        return value, variances

    def _pieces_per_frame(self, level: Level, batches: int) -> int:
        """Whole frames are independent, but the fine ones may be too few to show their scatter.

        Pieces of them then stand in. That is sound, as few are needed only if the sketch has taken
        out the slow swings, which are what ties a piece to the next.
        """
        if level is not self.chain[-1] or len(self.chain) == 1:
            return 1
        solver = level.readings[0].solver
        pieces = self.runner.experiment(solver).segments
        while pieces > 1 and batches * solver.frame.per_batch * pieces >= 4 * MIN_SAMPLES:
            pieces //= 2
        return pieces

    def _values(self, level: Level, batches: int, pieces: int) -> RealArray:
        sums = (self.runner.sums(reading)[:batches] for reading in level.readings)
        rows = (s.reshape(-1, s.shape[2] // pieces, s.shape[3]).mean(axis=1) for s in sums)
        return level.by_row(*rows)


def _runs(level: Level) -> set[tuple[Solver, int]]:
    return {(reading.solver, reading.spans) for reading in level.readings}


def least_batches(levels: int, frame: Frame, segments: int) -> IntArray:
    """By level: enough batches to judge the scatter by."""
    frames = [MIN_SAMPLES] * levels
    if levels > 1:
        frames[0] = 2 * MIN_SAMPLES  # the most skewed, and the cheapest
        frames[-1] = math.ceil(max(MIN_SAMPLES / segments, MIN_FINE_SYMBOLS / frame.symbols))
    return _nested(np.ceil(np.array(frames) / frame.per_batch))


def allocate(
    variances: RealArray, seconds: RealArray, allowed: float, least: IntArray, most: float
) -> IntArray:
    """The cheapest batches by level that bring Σ variance/batches down to `allowed`.

    Each level's number goes as the root of its variance over its cost, within its bounds.
    """
    unbounded = np.sqrt(variances / seconds) * np.sum(np.sqrt(variances * seconds)) / allowed
    scaled = np.ceil(np.outer(np.geomspace(1e-2, 1e2, 600), unbounded))
    choices = _nested(np.clip(scaled, least, min(most, 1e12)))
    enough = np.sum(variances / choices, axis=1) < allowed
    return choices[enough.argmax()] if enough.any() else np.full(len(least), int(most))


def _nested(batches: RealArray) -> IntArray:
    """No level has fewer batches than the one above it."""
    return np.maximum.accumulate(batches[..., ::-1], axis=-1)[..., ::-1].astype(int)
