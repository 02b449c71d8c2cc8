"""Digital back-propagation: the split-step method run backwards on the channel's own band."""

from dataclasses import replace

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.link.backpropagation import steps_along
from megn_lib.link.line import Line
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.simulation.fibre import Dispersion, SpanPlan
from megn_lib.simulation.modem import Modem
from megn_lib.simulation.numerics import Solver
from megn_lib.simulation.split_step import propagate


class Backpropagation:
    """Through the first `spans`, at two samples a symbol. It knows no filters and no PDL."""

    def __init__(self, modem: Modem, solver: Solver, line: Line, spans: int) -> None:
        baseband, self.modem = modem.baseband, modem
        count = baseband.system.transceiver.backprop_steps or 1
        lines = modem.middle + np.fft.fftfreq(modem.waveform_samples, 1 / modem.waveform_samples)
        self._dispersion = Dispersion(lines / modem.frame.symbols, modem.dtype)

        def plan(index: int) -> SpanPlan:
            span, passage = baseband.own_link.spans[index], line.passages[index]
            centroids_km, step_km = steps_along(
                lambda z_km: np.exp(passage.log_powers(z_km)[:, baseband.tested]).mean(axis=1),
                span.length_km,
                count,
            )
            gaps = np.diff(centroids_km, prepend=0, append=span.length_km) / span.length_km
            gamma = span.gamma_per_w_km * (solver.kind != "linear")
            return SpanPlan(
                stretches=np.outer(-gaps[::-1], baseband.spreads[index]).tolist(),
                rad_per_power=[-MANAKOV_FACTOR * gamma * step_km * solver.power_w / 2] * count,
            )

        self._spans = [plan(index) for index in reversed(range(spans))]
        self.rad_per_power = -len(baseband.tested) * sum(sum(s.rad_per_power) for s in self._spans)
        """What it undoes at a scale of 1, per the channel's power in one polarization."""

    def apply(self, band: ComplexArray, scale: float) -> ComplexArray:
        spans = [
            replace(span, rad_per_power=[scale * rad for rad in span.rad_per_power])
            for span in self._spans
        ]
        *_, spectrum = propagate(self.modem.padded(band), spans, self._dispersion)
        return spectrum.take(self.modem.band - self.modem.middle, axis=-1, mode="wrap")
