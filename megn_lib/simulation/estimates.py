"""Estimates of the noise, which ask for batches until they are precise enough.

Each decides on its own first batches alone, whatever more the runner has recorded.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import caveat, warn
from megn_lib.parallel import Progress
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.receiver import Reading
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.tally import MIN_SAMPLES, noise_by_row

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

    def __init__(self, runner: Runner, chain: Sequence[Reading], precision: float) -> None:
        """`chain` runs from the cheapest solver's reading to the fine one's."""
        self.runner, self.chain, self.precision, fine = runner, chain, precision, chain[-1]
        self.most = runner.experiment(fine.solver).payload.batches
        baseband = runner.numerics.baseband
        phase = baseband.own_link_to(fine.spans).nonlinear_phase_rad_per_w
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

    def update(self) -> dict[Reading, int]:
        sums = self.runner.sums(reading := self.chain[-1])
        least = math.ceil(MIN_SAMPLES / reading.solver.frame.per_batch)
        if len(sums) < least:
            return {reading: least}
        for batches in range(max(least, self.fine_batches + 1), len(sums) + 1):
            noises = noise_by_row(sums[:batches])
            self.value, self.fine_batches = max(float(noises.mean()), 0.0), batches
            self.error = float(noises.std(ddof=1)) / math.sqrt(len(noises))
            if self.is_precise or batches == self.most:
                return {}
        end = min(self.fine_batches * (self.error / self.value / self.precision) ** 2, self.most)
        wanted = self.fine_batches + math.ceil(STRIDE * (end - self.fine_batches) or 1)
        self.share = min(wanted / end, 1)
        return {reading: wanted}


class ControlledEstimate(Estimate):
    """The mean over a few fine frames, with cheaper solvers as control variates.

    Each level of the chain runs on the first frames of the cheaper level below it. If those frames
    read high on the cheaper level, they read high by β times as much on this one, which is then
    subtracted. The correction has a mean of zero, however wrong the cheaper solver is.
    """

    def __init__(self, runner: Runner, chain: Sequence[Reading], precision: float) -> None:
        super().__init__(runner, chain, precision)
        self.seconds = np.array([runner.numerics.seconds(r.solver, r.spans) for r in chain])
        # The fine solver's frames are compared piece by piece with those of the level below it.
        self.segments = min(runner.experiment(reading.solver).segments for reading in chain[-2:])
        least = least_batches(len(chain), chain[-1].solver.frame, self.segments)
        self.batches = np.minimum(least, self.most).astype(int)

    def wanted(self) -> dict[Reading, int]:
        return dict(zip(self.chain, self.batches.tolist(), strict=True))

    def update(self) -> dict[Reading, int]:
        while True:
            wanted = self.wanted()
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
            own = self.values(level, batches, pieces)
            count, residuals, fitted = len(own), own - own.mean(), 1
            correction = 0.0
            if height:
                below = self.values(self.chain[height - 1], batches, pieces)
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

    def _pieces_per_frame(self, level: Reading, batches: int) -> int:
        """Whole frames are independent, but the fine ones may be too few to show their scatter.

        Pieces of them then stand in. That is sound, as few are needed only if the sketch has taken
        out the slow swings, which are what ties a piece to the next.
        """
        if level is not self.chain[-1] or len(self.chain) == 1:
            return 1
        pieces = self.segments
        while pieces > 1 and batches * level.solver.frame.per_batch * pieces >= 4 * MIN_SAMPLES:
            pieces //= 2
        return pieces

    def values(self, reading: Reading, batches: int, pieces: int) -> RealArray:
        """The noise over signal, by piece of a frame."""
        sums = self.runner.sums(reading)[:batches]
        return noise_by_row(sums.reshape(-1, sums.shape[2] // pieces, sums.shape[3]).mean(axis=1))


def complete(runner: Runner, estimates: Collection[Estimate], progress: Progress | None) -> None:
    """Meet the wishes of all `estimates`, round by round, until none has any."""
    unfinished, done = list(estimates), 0.0
    while unfinished:
        wanted: dict[Reading, int] = {}
        wishes = {estimate: estimate.update() for estimate in unfinished}
        for wish in wishes.values():
            wanted |= {r: max(count, wanted.get(r, 0)) for r, count in wish.items()}
        unfinished = [estimate for estimate, wish in wishes.items() if wish]
        before, after = done, max(done, min((e.share for e in unfinished), default=1))
        for fraction in runner.extend(wanted):
            done = before + (after - before) * fraction
            if progress:
                progress(done)
    if progress and 0 < done < 1:
        progress(1.0)

    if short := [estimate for estimate in estimates if not estimate.is_precise]:
        reached = max(estimate.error / abs(estimate.value) for estimate in short)
        wording = (
            "the symbols ran out at a standard error of {reached:.2%}, short of the {asked:.2%} "
            "asked for; a longer sequence would reach it"
        )
        warn(caveat("symbols_ran_out", wording, reached=reached, asked=short[0].precision))
    if any(estimate.value > LOST for estimate in estimates):
        wording = "the received symbols hardly resemble the sent ones, so the SNR is rough"
        warn(caveat("signal_lost", wording))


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
