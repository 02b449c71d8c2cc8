"""Pulse shaping and multiplexing, and the matched filter that undoes them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.fibre import dispersion_phase
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.multiplex import Multiplex


class Transceiver:
    """Filters in the frequency domain."""

    def __init__(self, multiplex: Multiplex, frame: Frame, dtype: DTypeLike) -> None:
        self.multiplex, self.frame, self.dtype = multiplex, frame, dtype
        self._pulses = [
            (_pulse(symbols, carrier.roll_off) * math.sqrt(carrier.power)).astype(dtype)
            for carrier, symbols in zip(multiplex.carriers, frame.symbols_by_channel, strict=True)
        ]

    def transmit(self, symbols: Sequence[ComplexArray]) -> ComplexArray:
        """The spectrum of all channels, each carrier moved to the frame's nearest line."""
        samples = self.frame.samples
        spectrum = np.zeros((*symbols[0].shape[:2], samples), dtype=self.dtype)
        for sent, carrier, pulse in zip(
            symbols, self.multiplex.carriers, self._pulses, strict=True
        ):
            lines, last = fft.fft(sent.astype(self.dtype), norm="forward"), len(pulse) // 2
            shaped = np.concatenate(
                [lines[..., lines.shape[-1] - last :], lines[..., : last + 1]], -1
            )
            shaped *= pulse
            start = (round(carrier.offset * self.frame.symbols) - last) % samples
            unwrapped = min(len(pulse), samples - start)
            spectrum[..., start : start + unwrapped] += shaped[..., :unwrapped]
            spectrum[..., : len(pulse) - unwrapped] += shaped[..., unwrapped:]
        return spectrum

    def matched_filter(self, spread: float, slope: float, phase_rad: float) -> ComplexArray:
        """For the channel under test. It also undoes that dispersion and that phase."""
        pulse = self._pulses[self.multiplex.under_test]
        frequency = (np.arange(len(pulse)) - len(pulse) // 2) / self.frame.symbols
        undo = np.exp(-1j * (dispersion_phase(frequency, spread, slope) + phase_rad))
        return (pulse * undo).astype(self.dtype)

    def receive(self, spectrum: ComplexArray, matched: ComplexArray) -> ComplexArray:
        """The symbols of the channel under test."""
        symbols, last = self.frame.symbols, len(matched) // 2
        folded = np.zeros((*spectrum.shape[:2], symbols), dtype=self.dtype)
        np.multiply(spectrum[..., : last + 1], matched[last:], out=folded[..., : last + 1])
        folded[..., symbols - last :] += spectrum[..., -last:] * matched[:last]
        return fft.ifft(folded, norm="forward", overwrite_x=True)


def _pulse(symbols: int, roll_off: float) -> RealArray:
    last = min(math.floor(symbols * (1 + roll_off) / 2), symbols - 1)
    return root_raised_cosine(np.arange(-last, last + 1) / symbols, roll_off)
