"""The receiver's digital signal processing (DSP), from the detected band to the symbols."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.backpropagation import steps_along
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.simulation.equaliser import Response, equalise
from megn_lib.simulation.modem import Modem
from megn_lib.simulation.numerics import Solver
from megn_lib.simulation.payload import Payload, Purpose
from megn_lib.simulation.result import Stages
from megn_lib.simulation.route import turned
from megn_lib.simulation.split_step import SpanPlan, SplitStep, complex_normal, dispersion_phase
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


class Detection(NamedTuple):
    """The channel under test in one `batch`, after so many `spans`."""

    batch: int
    spans: int
    sent: ComplexArray
    """By [frame, subcarrier, polarization, symbol], as all symbols are here."""
    band: ComplexArray
    """The lines behind the local oscillator, by [frame, polarization, line]."""
    response: Response | None


class Receiver:
    """The one after so many `spans`. `scale` is the ξ of its back-propagation, if it has one.

    That runs the split-step method backwards on the channel's own band, at two samples a symbol.
    It knows no filters and no PDL.
    """

    def __init__(self, modem: Modem, payload: Payload, solver: Solver, spans: int) -> None:
        baseband = modem.baseband
        self.modem, self.payload, self.baseband = modem, payload, baseband
        self._spread = baseband.spreads[:spans].cumsum(axis=0)[-1]
        # Undoing the expected rotation first keeps the meter's sums clear of cancellation.
        rad_per_w = baseband.own_link_to(spans).nonlinear_phase_rad_per_w
        self._rotation = 1.5 * rad_per_w * solver.power_w * baseband.total_power
        undo = modem.by_subcarrier(self._undoing(self._rotation))
        self._matched = (modem.pulse * undo).astype(modem.dtype)
        if baseband.backprop_steps:
            lines = modem.middle + fft.fftfreq(modem.waveform_samples, 1 / modem.waveform_samples)
            self._engine = SplitStep(lines / modem.frame.symbols, np.zeros(1, int), modem.dtype)
            self._spans = [self._backwards(solver, spans, n) for n in reversed(range(spans))]
            self._undone_rad = -len(modem.centres) * sum(sum(s.rad_per_power) for s in self._spans)
            """At a scale of 1, per the channel's power in one polarization."""

    def outputs(
        self, detection: Detection, readings: Sequence[Reading]
    ) -> Iterator[tuple[Reading, ComplexArray]]:
        """Readings that differ only in their windows share the work ahead of the tracker."""
        for front in dict.fromkeys(replace(reading, window=None) for reading in readings):
            alike = [reading for reading in readings if replace(reading, window=None) == front]
            noisy = self.noisy(detection, front.noise)
            if front.dsp:
                yield from ((reading, front.dsp(self.stages(noisy, reading))) for reading in alike)
                continue
            symbols = self.equalised(noisy, front.scale)
            if any(reading.window for reading in alike):
                tracker = Tracker(detection.sent, symbols, self.payload)
            for reading in alike:
                yield reading, tracker.output(reading.window) if reading.window else symbols

    def noisy(self, detection: Detection, noise: float, purpose: Purpose = "receiver") -> Detection:
        """With that white `noise` over the signal."""
        if not noise:
            return detection
        draws = complex_normal(self.payload.random(detection.batch, purpose), detection.band.shape)
        deviation = math.sqrt(noise / self.modem.frame.symbols / 2)
        return detection._replace(band=detection.band + deviation * draws)

    def compensated(self, band: ComplexArray, scale: float | None) -> ComplexArray:
        """Without the dispersion and the mean nonlinear phase."""
        if not scale:
            return band * self._undoing(self._rotation).astype(band.dtype)
        spans = [SpanPlan(s.stretches, [scale * r for r in s.rad_per_power]) for s in self._spans]
        *_, spectrum = self._engine.propagate(self.modem.padded(band), spans)
        band = spectrum.take(self.modem.band - self.modem.middle, axis=-1, mode="wrap")
        return band * complex(np.exp(-1j * (self._rotation - 3 * scale * self._undone_rad)))

    def equalised(self, detection: Detection, scale: float | None) -> ComplexArray:
        """The symbols ahead of the phase recovery."""
        modem, band, known = self.modem, detection.band, detection.response
        if known:
            jones = turned(known.jones, -scale * self._undone_rad) if scale else known.jones
            known = Response(known.transfer, jones, self.compensated(known.clean, None))
            lines = equalise(modem, self.compensated(band, scale), known)
        elif self.baseband.backprop_steps:
            lines = modem.demultiplex(self.compensated(band, scale), modem.pulse)
        else:
            lines = modem.demultiplex(band, self._matched)
        symbols = fft.ifft(lines, norm="forward", overwrite_x=True)
        if self.baseband.data_power != 1:
            symbols /= math.sqrt(self.baseband.data_power)
        return symbols

    def stages(self, detection: Detection, reading: Reading) -> Stages:
        modem, own, sent = self.modem, self.baseband.own, detection.sent
        recovered = equalised = self.equalised(detection, reading.scale)
        if reading.window:
            recovered = Tracker(sent, equalised, self.payload).output(reading.window)
        # The waveforms travel with the band's middle, and not with the subcarrier at zero.
        symbols, (spread, slope) = modem.frame.symbols, self._spread.tolist()
        spread += slope * modem.middle / symbols
        about_middle = dispersion_phase((modem.band - modem.middle) / symbols, spread, slope)
        signals = {
            "waveform": self._waveform(detection.band * self._undoing(-about_middle)),
            "compensated": self._waveform(self.compensated(detection.band, reading.scale)),
        }
        signals |= {"equalised": equalised, "recovered": recovered, "sent": sent}
        line_ghz, rad_per_ps = own.symbol_rate_gbd / symbols, 2e-3 * math.pi * own.symbol_rate_gbd
        return Stages(
            **{name: v.swapaxes(-1, -2).astype(complex, order="C") for name, v in signals.items()},
            is_pilot=self.payload.is_pilot.copy(),
            is_measured=np.isin(np.arange(symbols), self.payload.measured),
            subcarrier_offsets_ghz=(modem.centres - modem.middle) * line_ghz,
            sample_rate_ghz=modem.waveform_samples * line_ghz,
            roll_off=own.roll_off,
            dispersion_ps2=2 * math.pi * spread / rad_per_ps**2,
            dispersion_ps3=2 * math.pi * slope / rad_per_ps**3,
        )

    def _waveform(self, band: ComplexArray) -> ComplexArray:
        return fft.ifft(self.modem.padded(band), norm="forward") / len(self.modem.centres) ** 0.5

    def _backwards(self, solver: Solver, spans: int, index: int) -> SpanPlan:
        baseband, span = self.baseband, self.baseband.own_link.spans[index]
        passage = baseband.line(spans, solver.power_w).passages[index]
        centroids_km, step_km = steps_along(
            lambda z_km: np.exp(passage.log_powers(z_km)[:, baseband.tested]).mean(axis=1),
            span.length_km,
            baseband.backprop_steps,
        )
        gaps = np.diff(centroids_km, prepend=0, append=span.length_km) / span.length_km
        gamma = span.gamma_per_w_km * (solver.kind != "linear")
        rad_per_power = -MANAKOV_FACTOR * gamma * step_km * solver.power_w / 2
        stretches = np.outer(-gaps[::-1], baseband.spreads[index]).tolist()
        return SpanPlan(stretches, [rad_per_power] * baseband.backprop_steps)

    def _undoing(self, phase_rad: float | RealArray) -> ComplexArray:
        """By line of the band: the inverse of the link's dispersion, and of that phase."""
        frequency = self.modem.band / self.modem.frame.symbols
        return np.exp(-1j * (dispersion_phase(frequency, *self._spread) + phase_rad))
