"""Runs the batches that estimates ask for, and keeps their sums."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.parallel import ordered_map
from megn_lib.simulation.experiment import Experiment, Reading
from megn_lib.simulation.fibre import Dispersion
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.receiver import Detection
from megn_lib.simulation.tally import SUMS, noise_by_row

Records = dict[str, RealArray]
"""For each reading, the sums of its first batches in one flat array."""


class Runner:
    """Samples of the first `kept_symbols` are held on to, so that they need not be sent again."""

    def __init__(
        self, numerics: Numerics, seed: int, ase: bool, records: Records, kept_symbols: int
    ) -> None:
        self.numerics, self.seed, self.ase = numerics, seed, ase
        self.records, self.kept_symbols = records, kept_symbols
        self._experiments: dict[Solver, Experiment] = {}
        self._dispersions: dict[tuple[Frame, bool], Dispersion] = {}
        self._kept: dict[tuple[Solver, int, int], Detection] = {}

    def experiment(self, solver: Solver) -> Experiment:
        if solver not in self._experiments:
            frame, double = solver.frame, solver.double_precision
            frequency = fft.fftfreq(frame.samples, frame.symbols / frame.samples)
            dispersion = self._dispersions.setdefault(
                (frame, double), Dispersion(frequency, np.complex128 if double else np.complex64)
            )
            self._experiments[solver] = Experiment(
                self.numerics, solver, dispersion, self.seed, self.ase
            )
        return self._experiments[solver]

    def sums(self, reading: Reading) -> RealArray:
        """All that is recorded, by [batch, frame, segment, sum]."""
        solver, columns = reading.solver, SUMS * len(self.numerics.baseband.tested)
        shape = solver.frame.per_batch, self.experiment(solver).segments, columns
        return np.asarray(self.records.get(self._name(reading), ()), float).reshape(-1, *shape)

    def extend(self, wanted: Mapping[Reading, int], threads: int) -> Iterator[float]:
        """Record the `wanted` number of batches of each reading, and yield the fraction done."""
        work = list(self._missing(wanted))
        seconds = [
            self.numerics.seconds(readings[0].solver, max(reading.spans for reading in readings))
            for _, readings in work
        ]

        def measure(
            job: tuple[int, list[Reading]],
        ) -> tuple[dict[Reading, RealArray], dict[int, Detection]]:
            batch, readings = job
            experiment = self.experiment(readings[0].solver)
            return experiment.measure(batch, readings, batch < self.kept_batches(experiment.solver))

        with closing(ordered_map(measure, work, threads)) as results:
            fractions = np.cumsum(seconds) / (sum(seconds) or 1)
            for (batch, readings), (sums, kept), done in zip(work, results, fractions, strict=True):
                for reading, rows in sums.items():
                    name = self._name(reading)
                    self.records[name] = np.append(self.records.get(name, ()), rows)
                self._kept |= {(readings[0].solver, tap, batch): v for tap, v in kept.items()}
                yield float(done)

    def plain_noises(self, readings: Sequence[Reading], batches: int, threads: int) -> RealArray:
        """By reading, the noise over signal of the first `batches`."""
        batches = int(min(batches, self.experiment(readings[0].solver).payload.batches))
        for _ in self.extend(dict.fromkeys(readings, batches), threads):
            pass
        sums = (self.sums(reading)[:batches] for reading in readings)
        return np.array([noise_by_row(s.reshape(-1, s.shape[-1])).mean() for s in sums])

    def kept_batches(self, solver: Solver) -> int:
        experiment = self.experiment(solver)
        batches = math.ceil(self.kept_symbols / experiment.symbols_per_batch)
        return int(min(batches, experiment.payload.batches)) if solver.kind == "fine" else 0

    def detection(self, reading: Reading, batch: int, sent: list[ComplexArray]) -> Detection:
        if kept := self._kept.get((reading.solver, reading.spans, batch)):
            return kept
        [(_, detection)] = self.experiment(reading.solver).detected(sent, batch, [reading.spans])
        return detection

    def _missing(self, wanted: Mapping[Reading, int]) -> Iterator[tuple[int, list[Reading]]]:
        """Batches to run, each with its readings.

        A batch goes as far as the furthest reading that needs it. Those on its way take it too,
        as they may ask for it later.
        """
        have: dict[Solver, dict[Reading, int]] = defaultdict(dict)
        for reading in wanted:
            have[reading.solver][reading] = len(self.sums(reading))
        for counts in have.values():
            for batch in range(min(counts.values()), max(wanted[reading] for reading in counts)):
                next_up = [reading for reading, count in counts.items() if count == batch]
                spans = max((r.spans for r in next_up if wanted[r] > batch), default=0)
                if readings := [reading for reading in next_up if reading.spans <= spans]:
                    counts |= dict.fromkeys(readings, batch + 1)
                    yield batch, readings

    def _name(self, reading: Reading) -> str:
        solver, frame = reading.solver, reading.solver.frame
        return (
            f"{self.numerics.estimator} {solver.kind} power={solver.power_w:.17g} "
            f"frame={frame.symbols}/{frame.guard_symbols} "
            f"spans={reading.spans} window={reading.window} "
            f"noise={reading.noise:.17g} scale={reading.scale} own_dsp={bool(reading.dsp)}"
        )
