"""One link and its signals, measured by any number of taps until each is precise enough."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError, caveat, require_integer, require_number, warn
from megn_lib.link.line import Line
from megn_lib.link.receiver import shot_noise, transceiver_noise
from megn_lib.link.transceiver import DATASHEET, Transceiver, snr_01nm_db
from megn_lib.parallel import Progress
from megn_lib.parameters import with_values
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.pilots import own_pilots
from megn_lib.signals.source import Source
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.counting import COUNTED_SYMBOLS, Counter
from megn_lib.simulation.estimates import ControlledEstimate, Estimate, PlainEstimate, complete
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.numerics import Estimator, Numerics
from megn_lib.simulation.result import Simulation, Stages, Tap
from megn_lib.simulation.runner import Records, Runner
from megn_lib.simulation.samples import Samples
from megn_lib.simulation.tally import noise_by_row
from megn_lib.simulation.tracker import noise_growth
from megn_lib.simulation.tuning import best_scale, best_window
from megn_lib.simulation.users_dsp import Dsp, Function
from megn_lib.simulation.workload import affordable_cost
from megn_lib.system import System, with_own_pilots
from megn_lib.units import to_db, w_to_dbm

MAX_SAVED_SYMBOLS = 1 << 23
FIRST_SCALE = 0.8
"""The ξ with which a window is first sought, if both are open."""


class Simulator:
    """The arguments are those of `simulate`.

    Taps give the launch power, the window and the transceiver's SNR in place of the system.
    """

    def __init__(
        self,
        system: System[Any],
        *,
        seed: int = 0,
        ase: bool = False,
        step_refinement: float = 1.0,
        estimator: Estimator = "controlled",
        receiver: Function | None = None,
        phase_recovery: bool = True,
    ) -> None:
        require_integer("seed", seed, 0, 2**128)
        for name in DATASHEET:
            if getattr(system.transceiver, name) is not None:
                raise InputError(
                    "a datasheet's figure describes no waveform, so it cannot be simulated; give "
                    "the transceiver's SNR and its code's threshold",
                    name,
                )
        system = with_own_pilots(system, own_pilots)
        if untaken := own_pilots(system.signal):
            warn(untaken.caveat)
        keep_freed_memory()
        self.seed, self.system, self.baseband = seed, system, Baseband(system)
        self.dsp = None if receiver is None else Dsp(receiver)
        self.phase_recovery = phase_recovery
        self.ase = ase or self.baseband.is_equalised or receiver is not None
        signals = self.baseband.signals
        self.numerics = Numerics(
            baseband=self.baseband,
            periods=tuple(s.period_symbols if isinstance(s, Source) else None for s in signals),
            step_refinement=step_refinement,
            estimator=estimator,
            has_own_dsp=receiver is not None,
        )

    def run(
        self,
        taps: Iterable[Tap],
        precision: float,
        *,
        records: Records | None = None,
        measure_rate: bool = False,
        counted_symbols: int | None = None,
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
        if counted_symbols is not None:
            require_integer("counted_symbols", counted_symbols, 1, MAX_SAVED_SYMBOLS)
        runner = self.runner(records, (counted_symbols or COUNTED_SYMBOLS) * measure_rate)
        chains = {tap: self._tuned(tap, runner, threads) for tap in taps}
        if self.baseband.has_lasers and not (self.phase_recovery or self.dsp):
            precision = max(precision, 0.1)
            wording = "with lasers and no phase recovery, the SNR falls with the length of a frame"
            warn(caveat("unrecovered_lasers", wording + ", so it is measured only roughly"))
        kind = PlainEstimate if self.numerics.estimator == "plain" else ControlledEstimate
        estimates = {chain: kind(runner, chain, precision) for chain in chains.values()}
        complete(runner, estimates.values(), threads, after_batch)
        results = {tap: self._result(tap, estimates[chain]) for tap, chain in chains.items()}
        if measure_rate and (alphabet := alphabet_of(self.system.signal)).has_rate:
            for tap, chain in chains.items():
                transceiver, batches = self._transceiver(tap), runner.kept_batches(chain[-1].solver)
                if not (counted_symbols or transceiver.code_rate or transceiver.ber_threshold):
                    batches = min(batches, estimates[chain].fine_batches)
                carried, added = self._white(tap, chain[-1])
                counter = Counter(
                    alphabet, transceiver, Samples(runner, chain[-1], batches, carried)
                )
                results[tap] = counter.completed(results[tap], carried + float(added.mean()))
        return results

    def symbols(self, tap: Tap, count: int) -> tuple[ComplexArray, ComplexArray]:
        """Sent and received, by [frame, symbol, polarization]. A subcarrier counts as a frame."""
        samples, frames = self._first_samples(tap, count, whole_waveform=False)
        more = self._terminal_noise(tap) - samples.reading.noise
        sent, received = samples.data(samples.carried + more)
        return np.concatenate(sent[:frames]), np.concatenate(received[:frames])

    def stages(self, tap: Tap, count: int) -> Stages:
        samples, frames = self._first_samples(tap, count, whole_waveform=True)
        return samples.stages(frames)

    def runner(self, records: Records | None = None, kept_symbols: int = 0) -> Runner:
        records = {} if records is None else records
        return Runner(self.numerics, self.seed, self.ase, records, kept_symbols)

    def readings(self, tap: Tap, frame: Frame, scale: float | None = None) -> tuple[Reading, ...]:
        """From the cheapest solver's to the fine one's. Only that has the user's receiver."""
        *sketches, fine = self.numerics.solvers(tap, frame)
        noise = self._terminal_noise(tap) if self.ase and self.numerics.is_processed else 0.0
        last = Reading(fine, tap.spans, tap.phase_window, noise, scale, self.dsp)
        return *(replace(last, solver=solver, dsp=None) for solver in sketches), last

    def _require_feasible(self, taps: Sequence[Tap], precision: float) -> None:
        require_number("precision", precision, 1e-4, 0.5)
        for tap in taps:
            self._transceiver(tap)
            if tap.phase_window and not self.phase_recovery:
                raise InputError("a receiver with no phase recovery has no window", "phase_window")
        affordable_cost(self.numerics, taps, precision)

    def _transceiver(self, tap: Tap) -> Transceiver:
        return with_values(self.system.transceiver, vars(tap))

    def _line(self, tap: Tap) -> Line:
        power_w = self.baseband.power_w(tap.launch_power_dbm)
        return self.baseband.ended_after(tap.spans).line(power_w)

    def _terminal_noise(self, tap: Tap) -> float:
        """Of the transceiver and the photodiodes, over the signal."""
        line, index = self._line(tap), self.baseband.centre
        own = self._transceiver(tap)
        return transceiver_noise(own, line, index) + shot_noise(line, index, own)

    def _white(self, tap: Tap, reading: Reading) -> tuple[float, RealArray]:
        """Over the signal: the white noise that the frames carry, and by subcarrier the rest."""
        of_line = np.sum(list(self._line(tap).noise.values()), axis=0)[self.baseband.tested]
        added = self._terminal_noise(tap) - reading.noise + of_line * (not self.ase)
        return reading.noise + float(of_line.mean()) * self.ase, added

    def _tuned(self, tap: Tap, runner: Runner, threads: int) -> tuple[Reading, ...]:
        """The tap's readings, with the best window and the best ξ where those were left open."""
        transceiver = self._transceiver(tap)

        def chain(window: int | None, scale: float | None) -> tuple[Reading, ...]:
            tried = replace(tap, phase_window=window)
            return self.readings(tried, self.numerics.frame(tried), scale)

        def window_for(scale: float | None) -> int | None:
            if not (transceiver.window_is_open and self.phase_recovery):
                return tap.phase_window
            added = self._white(tap, chain(None, scale)[-1])[1].mean() / self.baseband.data_power
            return best_window(runner, lambda window: chain(window, scale)[-1], added, threads)

        scale = transceiver.backprop_scale if transceiver.backprop_steps else None
        if transceiver.backprop_steps and scale is None:
            scale = best_scale(runner, chain(window_for(FIRST_SCALE), None)[-1], threads)
        return chain(window_for(scale), scale)

    def _first_samples(self, tap: Tap, count: int, whole_waveform: bool) -> tuple[Samples, int]:
        """Enough for `count` symbols, and the frames that those take."""
        require_integer("count", count, 1, MAX_SAVED_SYMBOLS)
        self._require_feasible([tap], min(0.5, count**-0.5))
        reading = self._tuned(tap, runner := self.runner(), 1)[-1]
        if whole_waveform:
            reading = replace(reading, noise=self._terminal_noise(tap))
        payload = runner.experiment(reading.solver).payload
        frames = math.ceil(count / len(payload.measured) / len(self.baseband.tested))
        batches = int(min(math.ceil(frames / payload.frame.per_batch), payload.batches))
        return Samples(runner, reading, batches, self._white(tap, reading)[0]), frames

    def _result(self, tap: Tap, estimate: Estimate) -> Simulation:
        runner, reading, data_power = estimate.runner, estimate.chain[-1], self.baseband.data_power
        solver, slot, count = reading.solver, self.system.slot, len(self.baseband.tested)
        experiment, batches = runner.experiment(solver), estimate.fine_batches
        growth, measured = noise_growth(experiment.payload, reading.window), max(estimate.value, 0)
        carried, added = self._white(tap, reading)
        nli, added = measured - growth * carried / data_power, growth * added / data_power
        noise = measured + float(added.mean())
        if self.baseband.is_noisy_when_linear:  # on the same frames, whose bursts then cancel
            without_kerr = replace(reading, solver=replace(solver, kind="linear"), dsp=None)
            nli = float(np.diff(runner.plain_noises([without_kerr, reading], batches, 1))[0])

        rows = np.concatenate(np.concatenate(runner.sums(reading)[:batches]))
        shares = np.array([noise_by_row(part).mean() for part in np.hsplit(rows, count)])
        by_subcarrier = measured * (shares / shares.mean() if measured else 0) + added
        to_eta, line = data_power / (count * solver.power_w) ** 2, self._line(tap)
        ase = float(line.noise["ase"][self.baseband.tested].mean())

        def in_01nm_db(noise: float) -> float | None:
            return snr_01nm_db(-to_db(noise), slot.symbol_rate_gbd) if noise > 0 else None

        return Simulation(
            eta=nli * to_eta,
            standard_error=estimate.error * to_eta,
            snr_db=-to_db(noise),
            snr_standard_error_db=to_db(math.e) * estimate.error / (noise or 1),
            launch_power_dbm=tap.launch_power_dbm + slot.relative_power_db,
            symbols=batches * experiment.symbols_per_batch,
            steps=self.numerics.steps(solver, tap.spans),
            snr_01nm_db=snr_01nm_db(-to_db(noise), slot.symbol_rate_gbd),
            phase_window=reading.window,
            noise_growth=growth,
            subcarrier_snr_db=tuple(-to_db(one) for one in by_subcarrier),
            backprop_scale=reading.scale,
            osnr_db=in_01nm_db(ase),
            gsnr_db=in_01nm_db(ase + nli * data_power),
            received_power_dbm=w_to_dbm(float(line.received_w[self.baseband.tested].sum())),
        )
