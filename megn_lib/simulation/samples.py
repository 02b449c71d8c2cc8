"""The received symbols themselves, at the link's own white noise or at any other."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.receiver import Detection
from megn_lib.simulation.result import Stages
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.tally import SUMS, Meter, excess_gains
from megn_lib.simulation.tracker import Tracker


class Samples:
    """The first `batches` of a reading. They hold the white noise `carried`, over the signal."""

    def __init__(self, runner: Runner, reading: Reading, batches: int, carried: float) -> None:
        self.reading, self.carried = reading, carried
        self.experiment = experiment = runner.experiment(reading.solver)
        self.payload, self.receiver = experiment.payload, experiment.receiver(reading.spans)
        self._sent = [self.payload.sent(batch) for batch in range(batches)]
        self._own = [self.payload.tested(sent) for sent in self._sent]
        self.count = batches * experiment.symbols_per_batch
        self._detections = [
            experiment.behind_noise(runner.detection(reading, batch, sent), reading, batch)
            for batch, sent in enumerate(self._sent)
        ]

    def stages(self, frames: int) -> Stages:
        """Of the first `frames`, with the gains fitted to the recovered symbols."""
        parts = list(map(self._stages, self._detections, self._own))
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in Stages.SIGNALS
        }
        sent, recovered = (joined[name].swapaxes(2, 3) for name in ("sent", "recovered"))
        if self.reading.dsp:
            recovered = np.concatenate(list(map(self.reading.dsp, parts)))
        gains = _gains(*(v.take(self.payload.measured, axis=-1) for v in (sent, recovered)))
        joined["recovered"] = (recovered / gains).swapaxes(2, 3)
        return replace(parts[0], **{name: signal[:frames] for name, signal in joined.items()})

    def data(self, white: float) -> tuple[ComplexArray, ComplexArray]:
        """Sent and received data by [frame, subcarrier, symbol, polarization], behind the DSP.

        The frames and the draws of the noise are the same for every level of `white` noise.
        """
        reading, payload, baseband = self.reading, self.payload, self.payload.baseband
        sent, detections = np.concatenate(self._own, dtype=complex), self._detections
        if (more := white - self.carried) < 0:
            share, more = math.sqrt(white / self.carried), 0
            detections = [
                replace(noisy, band=quiet.band + share * (noisy.band - quiet.band))
                for noisy, quiet in zip(detections, self._without_noise, strict=True)
            ]
        if self.experiment.detects_noise:
            variance, more = more / payload.frame.symbols, 0
            detections = [
                detection.with_noise(variance, payload.random(batch, "loading"))
                for batch, detection in enumerate(detections)
            ]

        if reading.dsp:
            stages = map(self._stages, detections, self._own)
            received = np.concatenate(list(map(reading.dsp, stages)))
        else:
            symbols = [self.receiver.equalised(part, reading.scale) for part in detections]
            received = np.concatenate(symbols, dtype=complex)
            if not baseband.has_lasers:  # a wandering phase leaves no gain to fit
                received /= _gains(sent, received)
            if more:
                shape = *sent.shape[:-1], 2 * sent.shape[-1]
                draws = payload.random(0, "symbols' noise").standard_normal(shape).view(complex)
                received += math.sqrt(more / baseband.data_power / 2) * draws
            if reading.window:
                received = Tracker(sent, received, payload).output(reading.window)
        sent, received = (v.take(payload.measured, axis=-1) for v in (sent, received))
        if reading.window or reading.dsp or baseband.has_lasers:
            received /= _gains(sent, received)
        sent, received = (np.ascontiguousarray(v.swapaxes(2, 3)) for v in (sent, received))
        return sent, received

    def _stages(self, detection: Detection, own: ComplexArray) -> Stages:
        return self.receiver.stages(detection, own, self.reading.window, self.reading.scale)

    @cached_property
    def _without_noise(self) -> list[Detection]:
        return [
            detection
            for batch, sent in enumerate(self._sent)
            for _, detection in self.experiment.detected(sent, batch, [self.reading.spans], False)
        ]


def _gains(sent: ComplexArray, received: ComplexArray) -> ComplexArray:
    """By [subcarrier, polarization, 1], fitted over all frames."""
    totals = Meter(sent, 1).sums(received).sum(axis=0).reshape(-1, SUMS)
    return 1 + np.array(list(map(excess_gains, totals)))[..., None]
