"""The received symbols themselves, at the link's own white noise or at any other."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.simulation.probe import Probe
from megn_lib.simulation.receiver import Detection
from megn_lib.simulation.result import Stages
from megn_lib.simulation.tally import fitted_gains
from megn_lib.simulation.tracker import Tracker

Pair = tuple[ComplexArray, ComplexArray]
"""Sent and received, by [frame, subcarrier, symbol, polarization]."""


class Samples:
    """The first `frames` at a probe, or all of a recording. They are processed in whole batches."""

    def __init__(self, probe: Probe, frames: int) -> None:
        self.probe, self.frames, self.reading = probe, frames, probe.reading
        self.payload = payload = probe.experiment.payload
        self.receiver = probe.experiment.receiver(probe.tap.spans)
        self.batches = int(min(math.ceil(frames / payload.frame.per_batch), payload.batches))

    def stages(self) -> Stages:
        """With all of the terminal's noise, and the gains fitted to the recovered symbols."""
        detections = self._detections(self.probe.terminal)
        parts = [self.receiver.stages(detection, self.reading) for detection in detections]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in Stages.SIGNALS
        }
        sent, recovered = (joined[name].swapaxes(2, 3) for name in ("sent", "recovered"))
        if self.reading.dsp:
            recovered = np.concatenate(list(map(self.reading.dsp, parts)))
        gains = fitted_gains(*(v.take(self.payload.measured, axis=-1) for v in (sent, recovered)))
        joined["recovered"] = (recovered / gains).swapaxes(2, 3)
        return replace(parts[0], **{name: signal[: self.frames] for name, signal in joined.items()})

    def symbols(self) -> tuple[ComplexArray, ComplexArray]:
        """With all of the terminal's noise, by [frame and subcarrier, symbol, polarization]."""
        sent, received = self.data(self.probe.carried + (self.probe.terminal - self.reading.noise))
        return np.concatenate(sent[: self.frames]), np.concatenate(received[: self.frames])

    def data(self, white: float) -> Pair:
        """Behind the DSP. Every level of `white` noise has the same frames and the same draws."""
        reading, payload, receiver = self.reading, self.payload, self.receiver
        baseband, detections = payload.baseband, self._as_measured
        sent = np.concatenate([detection.sent for detection in detections])
        if (more := white - self.probe.carried) < 0:
            share, more = math.sqrt(white / self.probe.carried), 0
            detections = [
                noisy._replace(band=quiet.band + share * (noisy.band - quiet.band))
                for noisy, quiet in zip(detections, self._without_noise, strict=True)
            ]
        if self.probe.detects_noise:
            detections, more = [receiver.noisy(one, more, "loading") for one in detections], 0

        if dsp := reading.dsp:
            received = np.concatenate([dsp(receiver.stages(one, reading)) for one in detections])
        else:
            symbols = [receiver.equalised(one, reading.scale) for one in detections]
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
        return sent.swapaxes(2, 3).copy(), received.swapaxes(2, 3).copy()

    def _detections(self, noise: float, ase: bool = True) -> list[Detection]:
        detect, spans = self.probe.experiment.detection, self.reading.spans
        return [self.receiver.noisy(detect(n, spans, ase), noise) for n in range(self.batches)]

    @cached_property
    def _as_measured(self) -> list[Detection]:
        return self._detections(self.reading.noise)

    @cached_property
    def _without_noise(self) -> list[Detection]:
        return self._detections(0, ase=False)
