"""One solver's transmitter, link and receivers, run on one batch of frames at a time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.simulation.fibre import Dispersion, plan_spans
from megn_lib.simulation.frame import MIN_SYMBOLS
from megn_lib.simulation.modem import Modem, mixed
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.payload import Payload
from megn_lib.simulation.split_step import propagate
from megn_lib.simulation.tally import SEGMENTS, Meter
from megn_lib.simulation.tracker import Tracker


@dataclass(frozen=True)
class Reading:
    """What one receiver shows of one solver's frames."""

    solver: Solver
    spans: int
    window: int | None


class Experiment:
    def __init__(
        self,
        numerics: Numerics,
        solver: Solver,
        payload: Payload,
        dispersion: Dispersion,
        ase: bool,
    ) -> None:
        self.solver, self.payload, self.baseband = solver, payload, numerics.baseband
        self.is_real = solver.kind in ("fine", "linear")
        self.ase, self.dispersion = ase and self.is_real, dispersion
        self.modem = Modem(self.baseband, solver.frame, dispersion.dtype)
        self.spans = plan_spans(numerics, solver, dispersion)
        whole_frames = numerics.estimator == "plain" or solver.kind == "rough"
        count = len(payload.measured)
        self.segments = 1 if whole_frames or count < MIN_SYMBOLS // 2 else SEGMENTS
        self.symbols_per_batch = (
            solver.frame.per_batch * len(self.baseband.tested) * (count - count % self.segments)
        )
        self._filters: dict[int, ComplexArray] = {}

    def received(
        self, sent: list[ComplexArray], batch: int, taps: Collection[int]
    ) -> Iterator[tuple[int, ComplexArray]]:
        """The matched filter's samples after each of `taps` spans."""
        spectrum, oscillator = self.modem.transmit(sent), None
        if self.is_real and self.baseband.linewidth:
            rng = self.payload.laser_noise(batch)
            spectrum, oscillator = mixed(spectrum, self.modem.laser(rng)), self.modem.laser(rng)
        noise = self.payload.amplifier_noise(batch) if self.ase else None
        outputs = propagate(spectrum, self.spans[: max(taps)], self.dispersion, noise)
        for tap, spectrum in enumerate(outputs, start=1):
            if tap in taps:
                detected = spectrum if oscillator is None else mixed(spectrum, oscillator)
                yield tap, self.modem.receive(detected, self.matched_filters(tap))

    def measure(
        self, batch: int, readings: Collection[Reading], keep: bool = False
    ) -> tuple[dict[Reading, RealArray], dict[int, ComplexArray]]:
        """Each reading's sums by segment, and if `keep` each tap's samples."""
        payload, sent = self.payload, self.payload.sent(batch)
        own = payload.tested(sent).astype(complex if self.is_real else np.complex64, copy=False)
        meter = Meter(own.take(payload.measured, axis=-1), self.segments)

        sums, kept = {}, {}
        for tap, received in self.received(sent, batch, {reading.spans for reading in readings}):
            here = [reading for reading in readings if reading.spans == tap]
            if any(reading.window for reading in here):
                tracker = Tracker(own, received, payload)
            for reading in here:
                output = tracker.output(reading.window) if reading.window else received
                sums[reading] = meter.sums(output.take(payload.measured, axis=-1))
            if keep:
                kept[tap] = received
        return sums, kept

    def matched_filters(self, tap: int) -> ComplexArray:
        if tap not in self._filters:
            # Undoing the expected rotation first keeps the sums clear of cancellation.
            rad_per_w = self.baseband.ended_after(tap).own_link.nonlinear_phase_rad_per_w
            rotation = 1.5 * rad_per_w * self.solver.power_w * self.baseband.total_power
            spread, slope = self.baseband.spreads[:tap].cumsum(axis=0)[-1]
            self._filters[tap] = self.modem.matched_filters(spread, slope, rotation)
        return self._filters[tap]
