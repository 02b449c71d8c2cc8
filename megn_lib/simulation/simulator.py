"""One link and its signals, measured by any number of taps until each is precise enough."""

import math
from collections.abc import Sequence
from typing import Any

from megn_lib.allocation import keep_freed_memory
from megn_lib.errors import InputError, caveat, require_integer, require_number, warn
from megn_lib.link.transceiver import refuse_datasheet
from megn_lib.parallel import Progress
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.pilots import own_pilots
from megn_lib.signals.source import Source
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.counting import Counter
from megn_lib.simulation.estimates import ControlledEstimate, PlainEstimate, complete
from megn_lib.simulation.numerics import Estimator, Numerics
from megn_lib.simulation.probe import Probe
from megn_lib.simulation.result import Simulation, Tap
from megn_lib.simulation.runner import Records, Runner
from megn_lib.simulation.samples import Samples
from megn_lib.simulation.users_dsp import Dsp, Function
from megn_lib.simulation.workload import affordable_cost
from megn_lib.system import System, with_own_pilots

COUNTED_SYMBOLS, MAX_SAVED_SYMBOLS = 1 << 16, 1 << 23
NO_WAVEFORM = (
    "a datasheet's figure describes no waveform, so it cannot be simulated; give the transceiver's "
    "SNR and its code's threshold"
)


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
        refuse_datasheet(system.transceiver, NO_WAVEFORM)
        system = with_own_pilots(system, own_pilots)
        if untaken := own_pilots(system.signal):
            warn(untaken.caveat)
        keep_freed_memory()
        self.seed, self.system, self.baseband = seed, system, Baseband(system)
        self.dsp = None if receiver is None else Dsp(receiver)
        self.phase_recovery = phase_recovery
        self.ase = bool(ase) or self.baseband.is_equalised or receiver is not None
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
        taps: Sequence[Tap],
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
        self._require_feasible(taps, precision)
        if counted_symbols is not None:
            require_integer("counted_symbols", counted_symbols, 1, MAX_SAVED_SYMBOLS)
        kept_symbols = (counted_symbols or COUNTED_SYMBOLS) * measure_rate
        records = {} if records is None else records
        runner = Runner(self.numerics, self.seed, self.ase, records, threads, kept_symbols)
        probes = {tap: Probe(runner, tap, self.dsp, self.phase_recovery) for tap in taps}
        if self.baseband.has_lasers and not (self.phase_recovery or self.dsp):
            precision = max(precision, 0.1)
            wording = "with lasers and no phase recovery, the SNR falls with the length of a frame"
            warn(caveat("unrecovered_lasers", wording + ", so it is measured only roughly"))
        kind = PlainEstimate if self.numerics.estimator == "plain" else ControlledEstimate
        estimates = {p.chain: kind(runner, p.chain, precision) for p in probes.values()}
        complete(runner, estimates.values(), after_batch)
        results = {tap: probe.result(estimates[probe.chain]) for tap, probe in probes.items()}
        if measure_rate and (alphabet := alphabet_of(self.system.signal)).has_rate:
            for tap, probe in probes.items():
                code, batches = probe.transceiver, probe.experiment.kept_batches
                if not (counted_symbols or code.code_rate or code.ber_threshold):
                    batches = min(batches, estimates[probe.chain].fine_batches)
                samples = Samples(probe, batches * probe.reading.solver.frame.per_batch)
                results[tap] = Counter(alphabet, samples).completed(results[tap])
        return results

    def samples(self, count: int) -> Samples:
        """The frames that hold the first `count` symbols at the system's own receiver."""
        require_integer("count", count, 1, MAX_SAVED_SYMBOLS)
        self._require_feasible([tap := Tap.at_end(self.system)], min(0.5, count**-0.5))
        runner = Runner(self.numerics, self.seed, self.ase)
        probe = Probe(runner, tap, self.dsp, self.phase_recovery)
        per_frame = len(probe.experiment.payload.measured) * len(self.baseband.tested)
        return Samples(probe, math.ceil(count / per_frame))

    def _require_feasible(self, taps: Sequence[Tap], precision: float) -> None:
        require_number("precision", precision, 1e-4, 0.5)
        if any(tap.phase_window for tap in taps) and not self.phase_recovery:
            raise InputError("a receiver with no phase recovery has no window", "phase_window")
        affordable_cost(self.numerics, taps, precision)
