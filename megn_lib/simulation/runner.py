"""Runs the batches that estimates ask for, and keeps their sums."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from megn_lib.arrays import RealArray
from megn_lib.parallel import ordered_map
from megn_lib.simulation.experiment import Experiment
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.receiver import Reading
from megn_lib.simulation.split_step import SplitStep
from megn_lib.simulation.tally import SUMS, noise_by_row

Records = dict[str, RealArray]
"""For each reading, the sums of its first batches in one flat array."""


@dataclass
class Runner:
    numerics: Numerics
    seed: int
    ase: bool
    records: Records = field(default_factory=dict)
    threads: int = 1
    kept_symbols: int = 0
    """So many of the fine solver's first symbols will be asked for again."""

    def __post_init__(self) -> None:
        self._experiments: dict[Solver, Experiment] = {}
        self._engines: dict[tuple[Frame, type], SplitStep] = {}

    def experiment(self, solver: Solver) -> Experiment:
        if solver not in self._experiments:
            frame, dtype = solver.frame, solver.dtype
            frequency = fft.fftfreq(frame.samples, frame.symbols / frame.samples)
            engine = SplitStep(frequency, self.numerics.baseband.nearest_carriers(frequency), dtype)
            engine = self._engines.setdefault((frame, dtype), engine)  # to share its operators
            experiment = Experiment(self.numerics, solver, engine, self.seed, self.ase)
            if solver.kind == "fine":
                experiment.kept_batches = experiment.batches_for(self.kept_symbols)
            self._experiments[solver] = experiment
        return self._experiments[solver]

    def sums(self, reading: Reading) -> RealArray:
        """All that is recorded, by [batch, frame, segment, sum]."""
        solver, columns = reading.solver, SUMS * len(self.numerics.baseband.tested)
        shape = solver.frame.per_batch, self.experiment(solver).segments, columns
        return np.asarray(self.records.get(self._name(reading), ()), float).reshape(-1, *shape)

    def extend(self, wanted: Mapping[Reading, int]) -> Iterator[float]:
        """Record the `wanted` number of batches of each reading, and yield the fraction done."""
        work = list(self._missing(wanted))
        seconds = [
            self.numerics.seconds(readings[0].solver, max(reading.spans for reading in readings))
            for _, readings in work
        ]

        def measure(job: tuple[int, list[Reading]]) -> dict[Reading, RealArray]:
            batch, readings = job
            return self.experiment(readings[0].solver).measure(batch, readings)

        with closing(ordered_map(measure, work, self.threads)) as results:
            for sums, done in zip(results, np.cumsum(seconds) / (sum(seconds) or 1), strict=True):
                for reading, rows in sums.items():
                    name = self._name(reading)
                    self.records[name] = np.append(self.records.get(name, ()), rows)
                yield float(done)

    def plain_noises(self, readings: Sequence[Reading], symbols: int) -> RealArray:
        """By reading, the noise over signal of the batches that hold the first `symbols`."""
        batches = self.experiment(readings[0].solver).batches_for(symbols)
        for _ in self.extend(dict.fromkeys(readings, batches)):
            pass
        return np.array([noise_by_row(self.sums(reading)[:batches]).mean() for reading in readings])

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
