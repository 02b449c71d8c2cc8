"""One solver's transmitter, link and receivers, run on one batch of frames at a time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.filters import jones_matrices
from megn_lib.simulation.equaliser import Response
from megn_lib.simulation.fibre import Dispersion, plan_spans
from megn_lib.simulation.frame import MIN_SYMBOLS
from megn_lib.simulation.modem import Modem, mixed
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.payload import Payload, Purpose
from megn_lib.simulation.receiver import Detection, Receiver
from megn_lib.simulation.route import Route
from megn_lib.simulation.split_step import pass_lumps, propagate
from megn_lib.simulation.tally import SEGMENTS, Meter
from megn_lib.simulation.tracker import Tracker
from megn_lib.simulation.users_dsp import Dsp


@dataclass(frozen=True)
class Reading:
    """What one receiver shows of one solver's frames."""

    solver: Solver
    spans: int
    window: int | None
    noise: float = 0.0
    """White noise over the signal that enters ahead of the DSP."""
    scale: float | None = None
    """The ξ of back-propagation."""
    dsp: Dsp | None = None
    """A user's function, whose symbols are then the ones that count."""


class Experiment:
    def __init__(
        self, numerics: Numerics, solver: Solver, dispersion: Dispersion, seed: int, ase: bool
    ) -> None:
        self.solver, self.dispersion, self.baseband = solver, dispersion, numerics.baseband
        self.ase = ase and not solver.is_sketch
        self.detects_noise = self.ase and numerics.is_processed
        self.payload = payload = Payload(self.baseband, solver.frame, seed)
        self.modem = Modem(self.baseband, solver.frame, dispersion.dtype)
        self._receivers: dict[int, Receiver] = {}
        self._routes: dict[int, Route] = {}
        self.route = self._route(len(self.baseband.link.spans))
        self.spans = plan_spans(numerics, solver, dispersion, self.route)
        whole_frames = numerics.estimator == "plain" or solver.kind == "rough"
        whole_frames |= numerics.is_processed
        count = len(payload.measured)
        self.segments = 1 if whole_frames or count < MIN_SYMBOLS // 2 else SEGMENTS
        self.symbols_per_batch = (
            solver.frame.per_batch * len(self.baseband.tested) * (count - count % self.segments)
        )

    def receiver(self, tap: int) -> Receiver:
        if tap not in self._receivers:
            self._receivers[tap] = Receiver(
                self.modem, self.payload, self.solver, self.route.line, tap
            )
        return self._receivers[tap]

    def _route(self, tap: int) -> Route:
        """A sketch's gains need only be like the real ones, and must not follow its power."""
        if tap not in self._routes:
            power_w = None if self.solver.is_sketch else self.solver.power_w
            line = self.baseband.ended_after(tap).line(power_w)
            self._routes[tap] = Route(self.baseband, line, self.dispersion.frequency)
        return self._routes[tap]

    def detected(
        self, sent: list[ComplexArray], batch: int, taps: Collection[int], ase: bool = True
    ) -> Iterator[tuple[int, Detection]]:
        """What arrives after each of `taps` spans. `ase` may take the amplifiers' noise away."""
        modem, laser, oscillator = self.modem, None, None
        if self.baseband.has_lasers and not self.solver.is_sketch:
            rng = self.payload.random(batch, "lasers")
            laser, oscillator = (modem.laser(width, rng) for width in self.baseband.linewidths)
        noise, ending = self._noise(batch, "amplifiers", ase), self.baseband.link.end_roadm
        spectrum, jones = mixed(modem.transmit(sent), laser), self._jones(self.route, batch)
        outputs = propagate(spectrum, self.spans[: max(taps)], self.dispersion, noise, jones)
        for tap, spectrum in enumerate(outputs, start=1):
            if tap not in taps:
                continue
            arrived, response = spectrum, None
            if ending or self.baseband.is_equalised:  # a ROADM at the end stands behind every tap
                route, arrived = self._route(tap), spectrum.copy()
                jones = self._jones(route, batch)
                pass_lumps(arrived, route.end, self._noise(batch, "end", ase), jones)
            if jones is not None:
                clean = mixed(modem.transmit(sent, only=self.baseband.tested), laser)
                clean *= self.dispersion.operator(*self.baseband.spreads[:tap].sum(axis=0))
                clean *= route.transfer
                response = Response(
                    transfer=modem.cut(route.transfer),
                    jones=route.jones(jones, (s.rad_per_mean_power for s in self.spans[:tap])),
                    clean=modem.cut(mixed(clean, oscillator)),
                )
            yield tap, Detection(modem.cut(mixed(arrived, oscillator)), response)

    def _noise(self, batch: int, purpose: Purpose, wanted: bool) -> np.random.Generator | None:
        return self.payload.random(batch, purpose) if wanted and self.ase else None

    def _jones(self, route: Route, batch: int) -> ComplexArray | None:
        """Of each element of an equalised link. Every frame finds other axes."""
        if not self.baseband.is_equalised:
            return None
        seed = int(self.payload.random(batch, "axes").integers(1 << 62))
        return jones_matrices(route.pdls_db, self.solver.frame.per_batch, seed)

    def behind_noise(self, detection: Detection, reading: Reading, batch: int) -> Detection:
        variance = reading.noise / self.solver.frame.symbols
        return detection.with_noise(variance, self.payload.random(batch, "receiver"))

    def measure(
        self, batch: int, readings: Collection[Reading], keep: bool = False
    ) -> tuple[dict[Reading, RealArray], dict[int, Detection]]:
        """Each reading's sums by segment, and if `keep` what each tap detected."""
        payload, sent = self.payload, self.payload.sent(batch)
        own = payload.tested(sent).astype(
            np.complex64 if self.solver.is_sketch else complex, copy=False
        )
        meter = Meter(own.take(payload.measured, axis=-1), self.segments)

        sums, kept = {}, {}
        for tap, detection in self.detected(sent, batch, {reading.spans for reading in readings}):
            here = [reading for reading in readings if reading.spans == tap]
            for reading, output in self._outputs(detection, own, here, batch):
                sums[reading] = meter.sums(output.take(payload.measured, axis=-1))
            if keep:
                kept[tap] = detection
        return sums, kept

    def _outputs(
        self, detection: Detection, own: ComplexArray, readings: list[Reading], batch: int
    ) -> Iterator[tuple[Reading, ComplexArray]]:
        """Readings that differ only in their windows share the work ahead of the tracker."""
        for front in dict.fromkeys(replace(reading, window=None) for reading in readings):
            alike = [reading for reading in readings if replace(reading, window=None) == front]
            receiver, noisy = self.receiver(front.spans), self.behind_noise(detection, front, batch)
            if front.dsp:
                for reading in alike:
                    stages = receiver.stages(noisy, own, reading.window, front.scale)
                    yield reading, front.dsp(stages)
                continue
            symbols = receiver.equalised(noisy, front.scale)
            if any(reading.window for reading in alike):
                tracker = Tracker(own, symbols, self.payload)
            for reading in alike:
                yield reading, tracker.output(reading.window) if reading.window else symbols
