"""The receiver's digital signal processing (DSP), from the detected band to the symbols."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.line import Line
from megn_lib.simulation.backpropagation import Backpropagation
from megn_lib.simulation.equaliser import Response, equalise
from megn_lib.simulation.fibre import dispersion_phase
from megn_lib.simulation.modem import Modem
from megn_lib.simulation.numerics import Solver
from megn_lib.simulation.payload import Payload
from megn_lib.simulation.result import Stages
from megn_lib.simulation.route import turned
from megn_lib.simulation.tracker import Tracker


@dataclass(frozen=True, eq=False)
class Detection:
    """The channel's lines behind the local oscillator, by [frame, polarization, line]."""

    band: ComplexArray
    response: Response | None = None

    def with_noise(self, variance: float, rng: np.random.Generator) -> Self:
        """With white noise of that `variance` on each line."""
        if not variance:
            return self
        draws = rng.standard_normal((*self.band.shape[:2], 2 * self.band.shape[2]), np.float32)
        return replace(self, band=self.band + math.sqrt(variance / 2) * draws.view(np.complex64))


class Receiver:
    """The one after so many `spans`. `scale` is the ξ of its back-propagation, if it has one."""

    def __init__(
        self, modem: Modem, payload: Payload, solver: Solver, line: Line, spans: int
    ) -> None:
        self.modem, self.payload, self.baseband = modem, payload, modem.baseband
        baseband, self._spread = self.baseband, modem.baseband.spreads[:spans].cumsum(axis=0)[-1]
        self._backwards = None
        if baseband.system.transceiver.backprop_steps:
            self._backwards = Backpropagation(modem, solver, line, spans)
        # Undoing the expected rotation first keeps the meter's sums clear of cancellation.
        rad_per_w = baseband.ended_after(spans).own_link.nonlinear_phase_rad_per_w
        self._rotation = 1.5 * rad_per_w * solver.power_w * baseband.total_power
        undo = modem.by_subcarrier(self._undoing(self._rotation))
        self._matched = (modem.pulse * undo).astype(modem.dtype)

    def compensated(self, band: ComplexArray, scale: float | None) -> ComplexArray:
        """Without the dispersion and the mean nonlinear phase."""
        if self._backwards is None or not scale:
            return band * self._undoing(self._rotation).astype(band.dtype)
        left_rad = self._rotation - 3 * scale * self._backwards.rad_per_power
        return self._backwards.apply(band, scale) * complex(np.exp(-1j * left_rad))

    def equalised(self, detection: Detection, scale: float | None) -> ComplexArray:
        """The symbols ahead of the phase recovery, by [frame, subcarrier, polarization, symbol]."""
        modem = self.modem
        if known := detection.response:
            known = replace(known, clean=self.compensated(known.clean, None))
            if self._backwards and scale:
                undone_rad = scale * self._backwards.rad_per_power
                known = replace(known, jones=turned(known.jones, -undone_rad))
            lines = equalise(modem, self.compensated(detection.band, scale), known)
        elif self._backwards:
            lines = modem.demultiplex(self.compensated(detection.band, scale), modem.pulse)
        else:
            lines = modem.demultiplex(detection.band, self._matched)
        symbols = fft.ifft(lines, norm="forward", overwrite_x=True)
        if self.baseband.data_power != 1:
            symbols /= math.sqrt(self.baseband.data_power)
        return symbols

    def stages(
        self, detection: Detection, sent: ComplexArray, window: int | None, scale: float | None
    ) -> Stages:
        modem, own = self.modem, self.baseband.own
        recovered = equalised = self.equalised(detection, scale)
        if window:
            recovered = Tracker(sent, equalised, self.payload).output(window)
        # The waveforms travel with the band's middle, and not with the subcarrier at zero.
        symbols, (spread, slope) = modem.frame.symbols, self._spread.tolist()
        spread += slope * modem.middle / symbols
        about_middle = dispersion_phase((modem.band - modem.middle) / symbols, spread, slope)
        bands = {
            "waveform": detection.band * self._undoing(-about_middle),
            "compensated": self.compensated(detection.band, scale),
        }
        signals = {name: modem.waveform(v) / len(modem.centres) ** 0.5 for name, v in bands.items()}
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

    def _undoing(self, phase_rad: float | RealArray) -> ComplexArray:
        """By line of the band: the inverse of the link's dispersion, and of that phase."""
        frequency = self.modem.band / self.modem.frame.symbols
        return np.exp(-1j * (dispersion_phase(frequency, *self._spread) + phase_rad))
