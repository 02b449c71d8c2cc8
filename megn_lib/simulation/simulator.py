"""One link and its signals, measured by any number of probes until each is precise enough."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError, require_integer, require_number, warn
from megn_lib.link.comb import slots_of
from megn_lib.link.link import Link
from megn_lib.link.receiver import snr_01nm_db
from megn_lib.parallel import Progress
from megn_lib.signals.alphabet import Alphabet, alphabet_of
from megn_lib.signals.channel import Channel
from megn_lib.signals.source import Source
from megn_lib.simulation.estimates import ControlledEstimate, Estimate, PlainEstimate, Rung
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.laboratory import Laboratory, Records
from megn_lib.simulation.multiplex import Multiplex
from megn_lib.simulation.numerics import Estimator, Numerics
from megn_lib.simulation.result import Probe, Simulation
from megn_lib.simulation.samples import RATE_SYMBOLS, detected, measured_rate_bits
from megn_lib.simulation.tally import noise_by_row
from megn_lib.simulation.tracker import noise_growth
from megn_lib.simulation.workload import affordable_cost
from megn_lib.units import to_db

MAX_SAVED_SYMBOLS = 1 << 23


class Simulator:
    """The arguments are those of `simulate`. `oversampling` multiplies the sampling rate."""

    def __init__(
        self,
        link: Link,
        channels: Sequence[Channel],
        under_test: int,
        *,
        seed: int = 0,
        ase: bool = False,
        step_refinement: float = 1.0,
        estimator: Estimator = "controlled",
        oversampling: float = 1.0,
    ) -> None:
        require_integer("seed", seed, 0, 2**128)
        keep_freed_memory()
        self.seed, self.ase, self.signals = seed, ase, [channel.signal for channel in channels]
        self.multiplex = Multiplex(link, slots_of(link, channels), under_test)
        self.numerics = Numerics(
            multiplex=self.multiplex,
            periods=tuple(s.period_symbols if isinstance(s, Source) else 1 for s in self.signals),
            recorded=not all(isinstance(signal, Source) for signal in self.signals),
            step_refinement=step_refinement,
            oversampling=oversampling,
            estimator=estimator,
        )

    def run(
        self,
        probes: Iterable[Probe],
        precision: float,
        *,
        records: Records | None = None,
        measure_rate: bool = False,
        threads: int = 1,
        after_batch: Progress | None = None,
    ) -> dict[Probe, Simulation]:
        """Measure each probe's noise to a relative standard error of `precision`.

        Batch k always holds the same symbols, and each probe judges by its own first batches. So a
        result depends neither on the threads, nor on the other probes, nor on resuming.

        `records` is filled in place. A copy of it, taken in `after_batch`, lets an equal simulator
        resume. `after_batch` is told the estimated fraction done.
        """
        probes = list(probes)
        self._require_feasible(probes, precision)
        laboratory = self.laboratory(records, RATE_SYMBOLS if measure_rate else 0)
        ladders = {probe: self.readings(probe, self.numerics.frame(probe)) for probe in probes}
        estimates = {
            ladder: PlainEstimate(laboratory, ladder[-1], precision)
            if self.numerics.estimator == "plain"
            else ControlledEstimate(laboratory, [Rung((r,)) for r in ladder], precision)
            for ladder in ladders.values()
        }
        _complete(laboratory, estimates.values(), threads, after_batch)
        return {
            probe: self._result(laboratory, probe, ladder[-1], estimates[ladder], measure_rate)
            for probe, ladder in ladders.items()
        }

    def ratio(
        self, probe: Probe, reference: Probe, precision: float, *, threads: int = 1
    ) -> tuple[float, float]:
        """One probe's η over another's, and the standard error of that, from the same symbols.

        Most of the scatter is common to both, so the ratio is known far better than either.
        """
        self._require_feasible([probe, reference], precision)
        if not self.multiplex.own_link.first(reference.spans).nonlinear_phase_rad_per_w:
            raise InputError("a linear link has no NLI to compare with", "reference")
        laboratory, frame = self.laboratory(), self.numerics.frame(probe, reference)
        above, below = (self.readings(p, frame) for p in (probe, reference))

        def ratio_rung(*readings: Reading) -> Rung:
            def by_row(*sums: RealArray) -> RealArray:
                top, bottom = (
                    (noise_by_row(rows) - self._propagated_ase(laboratory, reading))
                    / reading.solver.power_w**2
                    for reading, rows in zip(readings, sums, strict=True)
                )
                ratio = top.mean() / bottom.mean()
                return ratio + (top - ratio * bottom) / bottom.mean()

            return Rung(readings, by_row)

        # A sketch helps only where it tells the two probes apart.
        pairs = [(a, b) for a in above[:-1] for b in below if a.solver == b.solver and a != b]
        ladder = [ratio_rung(*pair) for pair in [*pairs, (above[-1], below[-1])]]
        estimate = ControlledEstimate(laboratory, ladder, precision)
        _complete(laboratory, [estimate], threads, None)
        return estimate.value, estimate.error

    def symbols(self, probe: Probe, count: int) -> tuple[ComplexArray, ComplexArray]:
        """Sent and received, by [frame, symbol, polarization], in frames that hold `count`."""
        require_integer("count", count, 1, MAX_SAVED_SYMBOLS)
        self._require_feasible([probe], min(0.5, count**-0.5))
        laboratory, frame = self.laboratory(), self.numerics.frame(probe)
        reading = self.readings(probe, frame)[-1]
        traffic = laboratory.experiment(reading.solver).traffic
        frames = math.ceil(count / traffic.measured_symbols)
        batches = int(min(math.ceil(frames / frame.per_batch), traffic.batches))
        sent, received = detected(laboratory, reading, batches, probe.noise_to_signal)
        return sent[:frames], received[:frames]

    def laboratory(self, records: Records | None = None, kept_symbols: int = 0) -> Laboratory:
        return Laboratory(
            self.numerics,
            self.signals,
            seed=self.seed,
            ase=self.ase,
            records={} if records is None else records,
            kept_symbols=kept_symbols,
        )

    def readings(self, probe: Probe, frame: Frame) -> tuple[Reading, ...]:
        """From the cheapest solver's to the fine one's."""
        solvers = self.numerics.solvers(probe, frame)
        return tuple(Reading(solver, probe.spans, probe.phase_window) for solver in solvers)

    @cached_property
    def _alphabet(self) -> Alphabet:
        return alphabet_of(self.signals[self.multiplex.under_test])

    def _require_feasible(self, probes: Sequence[Probe], precision: float) -> None:
        require_number("precision", precision, 1e-4, 0.5)
        affordable_cost(self.numerics, probes, precision)

    def _ase(self, reading: Reading) -> float:
        """Over the signal, at the matched filter."""
        by_amplifier = self.multiplex.ase_to_signal(reading.solver.power_w)[: reading.spans]
        return math.fsum(by_amplifier[:, self.multiplex.under_test])

    def _propagated_ase(self, laboratory: Laboratory, reading: Reading) -> float:
        """The part of a reading's noise that a linear fibre would give too."""
        experiment = laboratory.experiment(reading.solver)
        if not experiment.ase:
            return 0.0
        growth = noise_growth(experiment.traffic.typical_energies, reading.window)
        return growth * self._ase(reading)

    def _result(
        self,
        laboratory: Laboratory,
        probe: Probe,
        reading: Reading,
        estimate: Estimate,
        measure_rate: bool,
    ) -> Simulation:
        solver, own = reading.solver, self.multiplex.own
        experiment = laboratory.experiment(solver)
        growth = noise_growth(experiment.traffic.typical_energies, probe.phase_window)
        measured = max(estimate.value, 0.0)
        added = probe.noise_to_signal + (0 if self.ase else self._ase(reading))
        noise = measured + growth * added

        gmi_bits = None
        if measure_rate and self._alphabet.has_rate:
            batches = min(estimate.fine_batches, laboratory.kept_batches(solver))
            sent, received = detected(laboratory, reading, batches, added)
            gmi_bits = measured_rate_bits(self._alphabet, sent, received, noise)
        return Simulation(
            eta=(measured - self._propagated_ase(laboratory, reading)) / solver.power_w**2,
            standard_error=estimate.error / solver.power_w**2,
            snr_db=-to_db(noise),
            snr_standard_error_db=to_db(math.e) * estimate.error / noise,
            launch_power_dbm=probe.launch_power_dbm + own.relative_power_db,
            symbols=estimate.fine_batches * experiment.symbols_per_batch,
            steps=self.numerics.steps(solver, probe.spans),
            snr_01nm_db=snr_01nm_db(-to_db(noise), own.symbol_rate_gbd),
            gmi_bits=gmi_bits,
            phase_window=probe.phase_window,
            noise_growth=growth,
        )


def _complete(
    laboratory: Laboratory, estimates: Collection[Estimate], threads: int, progress: Progress | None
) -> None:
    """Meet the wishes of all `estimates`, round by round, until none has any."""
    unfinished, done = list(estimates), 0.0
    while unfinished:
        wanted: dict[Reading, int] = {}
        wishes = {estimate: estimate.update() for estimate in unfinished}
        for wish in wishes.values():
            wanted |= {r: max(count, wanted.get(r, 0)) for r, count in wish.items()}
        unfinished = [estimate for estimate, wish in wishes.items() if wish]
        before, after = done, max(done, min((e.share for e in unfinished), default=1))
        for fraction in laboratory.extend(wanted, threads):
            done = before + (after - before) * fraction
            if progress:
                progress(done)
    if progress and 0 < done < 1:
        progress(1.0)

    if short := [estimate for estimate in estimates if not estimate.is_precise]:
        reached = max(estimate.error / abs(estimate.value) for estimate in short)
        warn(
            f"the symbols ran out at a standard error of {reached:.2%}, short of the "
            f"{short[0].precision:.2%} asked for; a longer sequence would reach it"
        )
