"""The received symbols themselves, at the link's own white noise or at any other."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.simulation.experiment import Experiment, Reading
from megn_lib.simulation.receiver import Detection
from megn_lib.simulation.result import Stages
from megn_lib.simulation.tally import fitted_gains
from megn_lib.simulation.tracker import Tracker


class Samples:
    """The first `batches` of a reading. They hold the white noise `carried`, over the signal."""

    def __init__(
        self, experiment: Experiment, reading: Reading, batches: int, carried: float
    ) -> None:
        self.experiment, self.reading, self.carried = experiment, reading, carried
        self.payload, self.receiver = experiment.payload, experiment.receiver(reading.spans)
        self.count = batches * experiment.symbols_per_batch
        self._own, self._detections = [], []
        for batch in range(batches):
            sent = self.payload.sent(batch)
            arrived = experiment.kept.get((reading.spans, batch)) or self._arriving(batch, sent)
            self._own.append(self.payload.tested(sent))
            self._detections.append(experiment.noisy(arrived, reading.noise, batch, "receiver"))

    def stages(self, frames: int) -> Stages:
        """Of the first `frames`, with the gains fitted to the recovered symbols."""
        parts = list(map(self._stages, self._detections, self._own))
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in Stages.SIGNALS
        }
        sent, recovered = (joined[name].swapaxes(2, 3) for name in ("sent", "recovered"))
        if self.reading.dsp:
            recovered = np.concatenate(list(map(self.reading.dsp, parts)))
        gains = fitted_gains(*(v.take(self.payload.measured, axis=-1) for v in (sent, recovered)))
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
                loud._replace(band=quiet.band + share * (loud.band - quiet.band))
                for loud, quiet in zip(detections, self._without_noise, strict=True)
            ]
        if self.experiment.detects_noise:
            noisy = self.experiment.noisy
            detections = [noisy(one, more, n, "loading") for n, one in enumerate(detections)]
            more = 0

        if reading.dsp:
            stages = map(self._stages, detections, self._own)
            received = np.concatenate(list(map(reading.dsp, stages)))
        else:
            symbols = [self.receiver.equalised(part, reading.scale) for part in detections]
            received = np.concatenate(symbols, dtype=complex)
            if not baseband.has_lasers:  # a wandering phase leaves no gain to fit
                received /= fitted_gains(sent, received)
            if more:
                shape = *sent.shape[:-1], 2 * sent.shape[-1]
                draws = payload.random(0, "symbols' noise").standard_normal(shape).view(complex)
                received += math.sqrt(more / baseband.data_power / 2) * draws
            if reading.window:
                received = Tracker(sent, received, payload).output(reading.window)
        sent, received = (v.take(payload.measured, axis=-1) for v in (sent, received))
        if reading.window or reading.dsp or baseband.has_lasers:
            received /= fitted_gains(sent, received)
        sent, received = (np.ascontiguousarray(v.swapaxes(2, 3)) for v in (sent, received))
        return sent, received

    def _stages(self, detection: Detection, own: ComplexArray) -> Stages:
        return self.receiver.stages(detection, own, self.reading.window, self.reading.scale)

    def _arriving(self, batch: int, sent: list[ComplexArray], ase: bool = True) -> Detection:
        [(_, detection)] = self.experiment.detected(sent, batch, [self.reading.spans], ase)
        return detection

    @cached_property
    def _without_noise(self) -> list[Detection]:
        return [self._arriving(n, self.payload.sent(n), ase=False) for n in range(len(self._own))]
