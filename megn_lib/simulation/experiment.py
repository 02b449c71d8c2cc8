"""One solver's transmitter, link and receivers, run on one batch of frames at a time."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.filters import jones_matrices
from megn_lib.simulation.equaliser import Response
from megn_lib.simulation.frame import MIN_SYMBOLS
from megn_lib.simulation.modem import Modem, mixed
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.payload import Payload, Purpose
from megn_lib.simulation.receiver import Detection, Receiver
from megn_lib.simulation.route import Route
from megn_lib.simulation.split_step import SplitStep, complex_normal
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
    """It keeps what it detects in its first `kept_batches`, so that they need not be sent again."""

    def __init__(
        self, numerics: Numerics, solver: Solver, engine: SplitStep, seed: int, ase: bool
    ) -> None:
        self.solver, self.engine, self.baseband = solver, engine, numerics.baseband
        self.ase = ase and not solver.is_sketch
        self.detects_noise = self.ase and numerics.is_processed
        self.payload = Payload(self.baseband, solver.frame, seed)
        self.modem = Modem(self.baseband, solver.frame, solver.dtype)
        self.receiver = cache(partial(Receiver, self.modem, self.payload, solver))
        self._route_to = cache(partial(Route, self.baseband, solver, engine))
        self._route = self._route_to(len(self.baseband.link.spans))
        self.spans = [self._route.plan(*span) for span in enumerate(numerics.step_counts(solver))]
        whole_frames = numerics.estimator == "plain" or numerics.is_processed
        count = len(self.payload.measured)
        whole_frames |= solver.kind == "rough" or count < MIN_SYMBOLS // 2
        self.segments = 1 if whole_frames else SEGMENTS
        count -= count % self.segments
        self.symbols_per_batch = solver.frame.per_batch * len(self.baseband.tested) * count
        self.kept_batches = 0
        self.kept: dict[tuple[int, int], Detection] = {}

    def batches_for(self, symbols: int) -> int:
        """Or as many as a recording has."""
        return int(min(math.ceil(symbols / self.symbols_per_batch), self.payload.batches))

    def detected(
        self, sent: list[ComplexArray], batch: int, taps: Collection[int], ase: bool = True
    ) -> Iterator[tuple[int, Detection]]:
        """What arrives after each of `taps` spans. `ase` may take the amplifiers' noise away."""
        modem, engine, laser, oscillator = self.modem, self.engine, None, None
        if self.baseband.has_lasers and not self.solver.is_sketch:
            rng = self.payload.random(batch, "lasers")
            laser, oscillator = (modem.laser(width, rng) for width in self.baseband.linewidths)

        def noise(purpose: Purpose) -> np.random.Generator | None:
            return self.payload.random(batch, purpose) if ase and self.ase else None

        launched, jones = mixed(modem.transmit(sent), laser), self._jones(self._route, batch)
        outputs = engine.propagate(launched, self.spans[: max(taps)], noise("amplifiers"), jones)
        for tap, arrived in enumerate(outputs, start=1):
            if tap not in taps:
                continue
            if self.baseband.link.end_roadm or self.baseband.is_equalised:
                # A ROADM at the end stands behind every tap.
                route, arrived = self._route_to(tap), arrived.copy()
                jones = self._jones(route, batch)
                engine.pass_lumps(arrived, route.end, noise("end"), jones)
            response = None
            if jones is not None:
                clean = mixed(modem.transmit(sent, only=self.baseband.tested), laser)
                clean *= engine.dispersion(*self.baseband.spreads[:tap].sum(axis=0))
                clean *= route.transfer
                transfer, clean = modem.cut(route.transfer), modem.cut(mixed(clean, oscillator))
                response = Response(transfer, route.jones(jones, self.spans), clean)
            yield tap, Detection(modem.cut(mixed(arrived, oscillator)), response)

    def _jones(self, route: Route, batch: int) -> ComplexArray | None:
        """Of each element of an equalised link. Every frame finds other axes."""
        if not self.baseband.is_equalised:
            return None
        seed = int(self.payload.random(batch, "axes").integers(1 << 62))
        return jones_matrices(route.pdls_db, self.solver.frame.per_batch, seed)

    def noisy(self, detection: Detection, noise: float, batch: int, purpose: Purpose) -> Detection:
        """With that white `noise` over the signal."""
        if not noise:
            return detection
        draws = complex_normal(self.payload.random(batch, purpose), detection.band.shape)
        deviation = math.sqrt(noise / self.solver.frame.symbols / 2)
        return detection._replace(band=detection.band + deviation * draws)

    def measure(self, batch: int, readings: Collection[Reading]) -> dict[Reading, RealArray]:
        """Each reading's sums by segment."""
        sent, measured, sums = self.payload.sent(batch), self.payload.measured, {}
        dtype = np.complex64 if self.solver.is_sketch else complex
        own = self.payload.tested(sent).astype(dtype, copy=False)
        meter = Meter(own.take(measured, axis=-1), self.segments)
        for tap, detection in self.detected(sent, batch, {reading.spans for reading in readings}):
            if batch < self.kept_batches:
                self.kept[tap, batch] = detection
            here = [reading for reading in readings if reading.spans == tap]
            for reading, output in self._outputs(detection, own, here, batch):
                sums[reading] = meter.sums(output.take(measured, axis=-1))
        return sums

    def _outputs(
        self, detection: Detection, own: ComplexArray, readings: list[Reading], batch: int
    ) -> Iterator[tuple[Reading, ComplexArray]]:
        """Readings that differ only in their windows share the work ahead of the tracker."""
        for front in dict.fromkeys(replace(reading, window=None) for reading in readings):
            alike = [reading for reading in readings if replace(reading, window=None) == front]
            receiver = self.receiver(front.spans)
            noisy = self.noisy(detection, front.noise, batch, "receiver")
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
