"""One solver's transmitter, link and receivers, run on one batch of frames at a time."""

import math
from collections.abc import Collection, Iterator
from functools import cache, partial

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.filters import jones_matrices
from megn_lib.simulation.equaliser import Response
from megn_lib.simulation.frame import MIN_SYMBOLS
from megn_lib.simulation.modem import Modem, mixed
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.payload import Payload, Purpose
from megn_lib.simulation.receiver import Detection, Reading, Receiver
from megn_lib.simulation.route import Route
from megn_lib.simulation.split_step import SplitStep
from megn_lib.simulation.tally import SEGMENTS, Meter


class Experiment:
    """It keeps what it detects in its first `kept_batches`, so that they need not be sent again."""

    def __init__(
        self, numerics: Numerics, solver: Solver, engine: SplitStep, seed: int, ase: bool
    ) -> None:
        self.solver, self.engine, self.baseband = solver, engine, numerics.baseband
        self.ase = ase and not solver.is_sketch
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
        self._kept: dict[tuple[int, int], Detection] = {}

    def batches_for(self, symbols: int) -> int:
        """Or as many as a recording has."""
        return int(min(math.ceil(symbols / self.symbols_per_batch), self.payload.batches))

    def measure(self, batch: int, readings: Collection[Reading]) -> dict[Reading, RealArray]:
        """Each reading's sums by segment."""
        measured, meter, sums = self.payload.measured, None, {}
        for detection in self._detected(batch, {reading.spans for reading in readings}):
            if batch < self.kept_batches:
                self._kept[batch, detection.spans] = detection
            meter = meter or Meter(detection.sent.take(measured, axis=-1), self.segments)
            here = [reading for reading in readings if reading.spans == detection.spans]
            for reading, output in self.receiver(detection.spans).outputs(detection, here):
                sums[reading] = meter.sums(output.take(measured, axis=-1))
        return sums

    def detection(self, batch: int, spans: int, ase: bool = True) -> Detection:
        """`ase` may take the amplifiers' noise away."""
        kept = self._kept.get((batch, spans)) if ase else None
        return kept or next(self._detected(batch, [spans], ase))

    def _detected(self, batch: int, taps: Collection[int], ase: bool = True) -> Iterator[Detection]:
        """What arrives after each of `taps` spans."""
        sent, dtype = self.payload.sent(batch), np.complex64 if self.solver.is_sketch else complex
        own = np.stack([sent[carrier] for carrier in self.baseband.tested], axis=1, dtype=dtype)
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
            yield Detection(batch, tap, own, modem.cut(mixed(arrived, oscillator)), response)

    def _jones(self, route: Route, batch: int) -> ComplexArray | None:
        """Of each element of an equalised link. Every frame finds other axes."""
        if not self.baseband.is_equalised:
            return None
        seed = int(self.payload.random(batch, "axes").integers(1 << 62))
        return jones_matrices(route.pdls_db, self.solver.frame.per_batch, seed)
