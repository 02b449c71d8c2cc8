"""One link and its signals, measured by any number of taps until each is precise enough."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError, caveat, require_integer, require_number, warn
from megn_lib.link.transceiver import Transceiver, snr_01nm_db
from megn_lib.parallel import Progress
from megn_lib.parameters import with_values
from megn_lib.signals.alphabet import Alphabet, alphabet_of
from megn_lib.signals.channel import Signal
from megn_lib.signals.source import Source
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.estimates import ControlledEstimate, Estimate, Level, PlainEstimate
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.numerics import Estimator, Numerics
from megn_lib.simulation.result import Simulation, Tap
from megn_lib.simulation.runner import Records, Runner
from megn_lib.simulation.samples import RATE_SYMBOLS, counted_rates, detected
from megn_lib.simulation.tally import noise_by_row
from megn_lib.simulation.tracker import noise_growth
from megn_lib.simulation.workload import affordable_cost
from megn_lib.system import System
from megn_lib.units import from_db, to_db

MAX_SAVED_SYMBOLS = 1 << 23
WINDOW_SEARCH_SYMBOLS = 1 << 16
LONGEST_WINDOWS_TRIED = (256, 1024, 4096, 16384)


class Simulator:
    """The arguments are those of `simulate`. `oversampling` multiplies the sampling rate.

    Taps give the launch power, the window and the transceiver's SNR in place of the system.
    """

    def __init__(
        self,
        system: System[Signal],
        *,
        seed: int = 0,
        ase: bool = False,
        step_refinement: float = 1.0,
        estimator: Estimator = "controlled",
        oversampling: float = 1.0,
    ) -> None:
        require_integer("seed", seed, 0, 2**128)
        keep_freed_memory()
        self.seed, self.ase, self.system, self.baseband = seed, ase, system, Baseband(system)
        signals = self.baseband.signals
        self.numerics = Numerics(
            baseband=self.baseband,
            periods=tuple(s.period_symbols if isinstance(s, Source) else None for s in signals),
            step_refinement=step_refinement,
            oversampling=oversampling,
            estimator=estimator,
        )

    def run(
        self,
        taps: Iterable[Tap],
        precision: float,
        *,
        records: Records | None = None,
        measure_rate: bool = False,
        threads: int = 1,
        after_batch: Progress | None = None,
    ) -> dict[Tap, Simulation]:
        """Measure each tap's noise to a relative standard error of `precision`.

        Batch k always holds the same symbols, and each tap judges by its own first batches. So a
        result depends neither on the threads, nor on the other taps, nor on resuming.

        `records` is filled in place. A copy of it, taken in `after_batch`, lets an equal simulator
        resume. `after_batch` is told the estimated fraction done.
        """
        taps = list(taps)
        self._require_feasible(taps, precision)
        runner = self.runner(records, RATE_SYMBOLS if measure_rate else 0)
        settled = {tap: self._with_window(tap, runner, threads) for tap in taps}
        chains = {tap: self.readings(t, self.numerics.frame(t)) for tap, t in settled.items()}
        estimates = {
            chain: PlainEstimate(runner, chain[-1], precision)
            if self.numerics.estimator == "plain"
            else ControlledEstimate(runner, [Level((r,)) for r in chain], precision)
            for chain in chains.values()
        }
        _complete(runner, estimates.values(), threads, after_batch)
        return {
            tap: self._result(runner, settled[tap], chain[-1], estimates[chain], measure_rate)
            for tap, chain in chains.items()
        }

    def ratio(
        self, tap: Tap, reference: Tap, precision: float, *, threads: int = 1
    ) -> tuple[float, float]:
        """One tap's η over another's, and the standard error of that, from the same symbols.

        Most of the scatter is common to both, so the ratio is known far better than either.
        """
        self._require_feasible([tap, reference], precision)
        if not self.baseband.own_link.first(reference.spans).nonlinear_phase_rad_per_w:
            raise InputError("a linear link has no NLI to compare with", "reference")
        if self.baseband.is_noisy_when_linear:
            raise InputError("lasers and crosstalk would count as NLI in a ratio", "reference")
        runner, frame = self.runner(), self.numerics.frame(tap, reference)
        above, below = (self.readings(p, frame) for p in (tap, reference))

        def ratio_level(*readings: Reading) -> Level:
            def by_row(*sums: RealArray) -> RealArray:
                top, bottom = (
                    (noise_by_row(rows) - self._propagated_ase(runner, reading))
                    / reading.solver.power_w**2
                    for reading, rows in zip(readings, sums, strict=True)
                )
                ratio = top.mean() / bottom.mean()
                return ratio + (top - ratio * bottom) / bottom.mean()

            return Level(readings, by_row)

        # A sketch helps only where it tells the two taps apart.
        pairs = [(a, b) for a in above[:-1] for b in below if a.solver == b.solver and a != b]
        chain = [ratio_level(*pair) for pair in [*pairs, (above[-1], below[-1])]]
        estimate = ControlledEstimate(runner, chain, precision)
        _complete(runner, [estimate], threads, None)
        return estimate.value, estimate.error

    def symbols(self, tap: Tap, count: int) -> tuple[ComplexArray, ComplexArray]:
        """Sent and received, by [frame, symbol, polarization]. A subcarrier counts as a frame."""
        require_integer("count", count, 1, MAX_SAVED_SYMBOLS)
        self._require_feasible([tap], min(0.5, count**-0.5))
        tap = self._with_window(tap, runner := self.runner(), 1)
        reading = self.readings(tap, frame := self.numerics.frame(tap))[-1]
        payload = runner.experiment(reading.solver).payload
        frames = math.ceil(count / len(payload.measured) / len(self.baseband.tested))
        batches = int(min(math.ceil(frames / frame.per_batch), payload.batches))
        sent, received = detected(runner, reading, batches, self._terminal_noise(tap))
        return np.concatenate(sent[:frames]), np.concatenate(received[:frames])

    def runner(self, records: Records | None = None, kept_symbols: int = 0) -> Runner:
        return Runner(
            self.numerics,
            seed=self.seed,
            ase=self.ase,
            records={} if records is None else records,
            kept_symbols=kept_symbols,
        )

    def readings(self, tap: Tap, frame: Frame) -> tuple[Reading, ...]:
        """From the cheapest solver's to the fine one's."""
        solvers = self.numerics.solvers(tap, frame)
        return tuple(Reading(solver, tap.spans, tap.phase_window) for solver in solvers)

    @cached_property
    def _alphabet(self) -> Alphabet:
        return alphabet_of(self.system.signal)

    def _require_feasible(self, taps: Sequence[Tap], precision: float) -> None:
        require_number("precision", precision, 1e-4, 0.5)
        for tap in taps:
            self._transceiver(tap)
        affordable_cost(self.numerics, taps, precision)

    def _transceiver(self, tap: Tap) -> Transceiver:
        return with_values(self.system.transceiver, vars(tap))

    def _terminal_noise(self, tap: Tap) -> float:
        own_db = self.system.slot.terminal_snr_db
        return self._transceiver(tap).noise_to_signal + (0 if own_db is None else from_db(-own_db))

    def _ase(self, reading: Reading) -> RealArray:
        """By subcarrier, over the signal."""
        line = self.baseband.line(reading.solver.power_w)
        return (line.booster_noise + line.span_noise)[: reading.spans, self.baseband.tested].sum(0)

    def _added(self, tap: Tap, reading: Reading) -> RealArray:
        """By subcarrier, the white noise that is not sent through the fibre."""
        return self._terminal_noise(tap) + self._ase(reading) * (not self.ase)

    def _propagated_ase(self, runner: Runner, reading: Reading) -> float:
        """The part of a reading's noise that a linear fibre would give too."""
        if not (experiment := runner.experiment(reading.solver)).ase:
            return 0.0
        return noise_growth(experiment.payload, reading.window) * float(self._ase(reading).mean())

    def _with_window(self, tap: Tap, runner: Runner, threads: int) -> Tap:
        """If it was left open, the window that does best on the first symbols, in steps of 20%."""
        if not self._transceiver(tap).window_is_open:
            return tap
        step = self.baseband.pilot_spacing or 2
        for longest in LONGEST_WINDOWS_TRIED:
            most = max(longest // step, 2)
            windows = step * np.unique(np.rint(np.geomspace(1, most, round(5.5 * math.log(most)))))
            frame = self.numerics.frame(replace(tap, phase_window=step * most))
            fine = self.readings(tap, frame)[-1]
            experiment = runner.experiment(fine.solver)
            batches = math.ceil(WINDOW_SEARCH_SYMBOLS / experiment.symbols_per_batch)
            readings = [replace(fine, window=int(window)) for window in windows]
            noises = runner.plain_noises(readings, batches, threads)
            growths = np.array([noise_growth(experiment.payload, r.window) for r in readings])
            best = int(windows[np.argmin(noises + growths * self._added(tap, fine).mean())])
            if best < step * most:
                break
        return replace(tap, phase_window=best)

    def _result(
        self, runner: Runner, tap: Tap, reading: Reading, estimate: Estimate, measure_rate: bool
    ) -> Simulation:
        solver, slot, count = reading.solver, self.system.slot, len(self.baseband.tested)
        experiment, batches = runner.experiment(solver), estimate.fine_batches
        growth, measured = (
            noise_growth(experiment.payload, tap.phase_window),
            max(estimate.value, 0),
        )
        nli, added = measured - self._propagated_ase(runner, reading), self._added(tap, reading)
        if self.baseband.is_noisy_when_linear:  # on the same frames, whose bursts then cancel
            without_kerr = replace(reading, solver=replace(solver, kind="linear"))
            nli = float(np.diff(runner.plain_noises([without_kerr, reading], batches, 1))[0])
        noise = measured + growth * float(added.mean())

        rows = np.concatenate(np.concatenate(runner.sums(reading)[:batches]))
        shares = np.array([noise_by_row(part).mean() for part in np.hsplit(rows, count)])
        by_subcarrier = measured * (shares / shares.mean() if measured else 0) + growth * added
        rates = {}
        if measure_rate and self._alphabet.has_rate:
            transceiver, kept = self._transceiver(tap), runner.kept_batches(solver)
            kept = kept if transceiver.code_rate else min(batches, kept)  # a margin needs them all
            samples = detected(runner, reading, kept, float(added.mean()))
            rates = counted_rates(
                self._alphabet, *samples, noise, transceiver, slot.symbol_rate_gbd
            )
        return Simulation(
            eta=nli / (count * solver.power_w) ** 2,
            standard_error=estimate.error / (count * solver.power_w) ** 2,
            snr_db=-to_db(noise),
            snr_standard_error_db=to_db(math.e) * estimate.error / (noise or 1),
            launch_power_dbm=tap.launch_power_dbm + slot.relative_power_db,
            symbols=batches * experiment.symbols_per_batch,
            steps=self.numerics.steps(solver, tap.spans),
            snr_01nm_db=snr_01nm_db(-to_db(noise), slot.symbol_rate_gbd),
            phase_window=tap.phase_window,
            noise_growth=growth,
            subcarrier_snr_db=tuple(-to_db(one) for one in by_subcarrier.tolist()),
            **rates,
        )


def _complete(
    runner: Runner, estimates: Collection[Estimate], threads: int, progress: Progress | None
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
        for fraction in runner.extend(wanted, threads):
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
