"""One solver's transmitter, link and receivers, run on one batch of frames at a time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.simulation.fibre import Dispersion, spreads
from megn_lib.simulation.frame import MIN_SYMBOLS
from megn_lib.simulation.multiplex import ended_after
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.propagation import Propagator
from megn_lib.simulation.tally import SEGMENTS, Meter
from megn_lib.simulation.tracker import Tracker
from megn_lib.simulation.traffic import Traffic
from megn_lib.simulation.transceiver import Transceiver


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
        traffic: Traffic,
        dispersion: Dispersion,
        ase: bool,
    ) -> None:
        self.solver, self.traffic, self.multiplex = solver, traffic, numerics.multiplex
        self.numerics, self.ase = numerics, ase and solver.kind == "fine"
        self.transceiver = Transceiver(self.multiplex, solver.frame, dispersion.dtype)
        self.propagator = Propagator(numerics, solver, dispersion)
        whole_frames = numerics.estimator == "plain" or solver.kind == "rough"
        is_short = traffic.measured_symbols < MIN_SYMBOLS // 2
        self.segments = 1 if whole_frames or is_short else SEGMENTS
        self.symbols_per_batch = solver.frame.per_batch * (
            traffic.measured_symbols - traffic.measured_symbols % self.segments
        )
        self._dispersed = np.cumsum(spreads(self.multiplex), axis=0)
        self._filters: dict[int, ComplexArray] = {}

    def received(
        self, sent: list[ComplexArray], batch: int, taps: Collection[int]
    ) -> Iterator[tuple[int, ComplexArray]]:
        """The matched filter's samples after each of `taps` spans."""
        noise = self.traffic.amplifier_noise(batch) if self.ase else None
        outputs = self.propagator.spans(self.transceiver.transmit(sent), noise)
        for tap, spectrum in zip(range(1, max(taps) + 1), outputs, strict=False):
            if tap in taps:
                yield tap, self.transceiver.receive(spectrum, self.matched_filter(tap))

    def measure(
        self, batch: int, readings: Collection[Reading], keep: bool = False
    ) -> tuple[dict[Reading, RealArray], dict[int, ComplexArray]]:
        """Each reading's sums by segment, and if `keep` each tap's samples."""
        traffic, sent = self.traffic, self.traffic.sent(batch)
        own = sent[traffic.under_test]
        if self.solver.kind != "fine":
            own = own.astype(np.complex64)
        meter = Meter(own[..., traffic.measured], self.segments)

        sums, kept = {}, {}
        for tap, received in self.received(sent, batch, {reading.spans for reading in readings}):
            here = [reading for reading in readings if reading.spans == tap]
            if any(reading.window for reading in here):
                tracker = Tracker(own, received, traffic.share_of_x)
            for reading in here:
                output = tracker.output(reading.window) if reading.window else received
                sums[reading] = meter.sums(output[..., traffic.measured])
            if keep:
                kept[tap] = received
        return sums, kept

    def matched_filter(self, tap: int) -> ComplexArray:
        if tap not in self._filters:
            # Undoing the expected rotation first keeps the sums clear of cancellation.
            rad_per_w = ended_after(self.multiplex, tap).own_link.nonlinear_phase_rad_per_w
            rotation = 1.5 * rad_per_w * self.solver.power_w * self.multiplex.total_power
            spread, slope = self._dispersed[tap - 1]
            self._filters[tap] = self.transceiver.matched_filter(spread, slope, rotation)
        return self._filters[tap]
