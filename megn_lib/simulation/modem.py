"""Pulse shaping and multiplexing, the matched filter that undoes them, and the lasers."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.fibre import dispersion_phase
from megn_lib.simulation.frame import Frame


class Modem:
    """Filters in the frequency domain."""

    def __init__(self, baseband: Baseband, frame: Frame, dtype: DTypeLike) -> None:
        self.baseband, self.frame, self.dtype = baseband, frame, dtype
        self._pulses = [
            (_pulse(symbols, carrier.roll_off) * math.sqrt(carrier.power)).astype(dtype)
            for carrier, symbols in zip(baseband.carriers, frame.symbols_by_channel, strict=True)
        ]

    def transmit(self, symbols: Sequence[ComplexArray]) -> ComplexArray:
        """The spectrum of all channels, each carrier moved to the frame's nearest line."""
        samples = self.frame.samples
        spectrum = np.zeros((*symbols[0].shape[:2], samples), dtype=self.dtype)
        for sent, carrier, pulse in zip(symbols, self.baseband.carriers, self._pulses, strict=True):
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

    def matched_filters(self, spread: float, slope: float, phase_rad: float) -> ComplexArray:
        """By carrier under test. They also undo that dispersion and that phase."""
        frequency = self._tested_lines() / self.frame.symbols
        undo = np.exp(-1j * (dispersion_phase(frequency, spread, slope) + phase_rad))
        return (self._pulses[self.baseband.centre] * undo).astype(self.dtype)

    def receive(self, spectrum: ComplexArray, matched: ComplexArray) -> ComplexArray:
        """The symbols under test, by [frame, subcarrier, polarization, symbol]."""
        symbols, last = self.frame.symbols, matched.shape[1] // 2
        lines = spectrum.take(self._tested_lines(), axis=-1, mode="wrap") * matched
        folded = np.zeros((len(spectrum), len(matched), 2, symbols), dtype=self.dtype)
        folded[..., : last + 1] = lines[..., last:].swapaxes(1, 2)
        folded[..., symbols - last :] += lines[..., :last].swapaxes(1, 2)
        return fft.ifft(folded, norm="forward", overwrite_x=True)

    def laser(self, rng: np.random.Generator) -> ComplexArray:
        """exp(jφ) by [frame, 1, sample], where φ is a random walk of the laser's linewidth."""
        frame = self.frame
        variance = 2 * math.pi * self.baseband.linewidth * frame.symbols / frame.samples
        steps = rng.normal(0, math.sqrt(variance), (frame.per_batch, 1, frame.samples))
        return np.exp(1j * steps.cumsum(axis=-1)).astype(self.dtype)

    def _tested_lines(self) -> IntArray:
        baseband, count = self.baseband, len(self._pulses[self.baseband.centre])
        centres = [round(baseband.carriers[n].offset * self.frame.symbols) for n in baseband.tested]
        return np.add.outer(centres, np.arange(count) - count // 2)


def mixed(spectrum: ComplexArray, laser: ComplexArray) -> ComplexArray:
    return fft.fft(fft.ifft(spectrum) * laser, overwrite_x=True)


def _pulse(symbols: int, roll_off: float) -> RealArray:
    last = min(math.floor(symbols * (1 + roll_off) / 2), symbols - 1)
    return root_raised_cosine(np.arange(-last, last + 1) / symbols, roll_off)
