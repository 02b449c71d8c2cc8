"""Pulse shaping and multiplexing, and the matched filter that undoes them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.frame import Frame


class Transceiver:
    """Filters in the frequency domain. Arrays are indexed [frame, polarization, symbol or line]."""

    def __init__(self, frame: Frame, roll_off: float, dtype: DTypeLike) -> None:
        self.frame, self.dtype = frame, dtype
        last = min(math.floor(frame.symbols * (1 + roll_off) / 2), frame.symbols - 1)
        self._lines = np.arange(-last, last + 1)
        self._pulse = root_raised_cosine(self._lines / frame.symbols, roll_off)

    def transmit(self, symbols: Sequence[ComplexArray], offsets: Sequence[float]) -> ComplexArray:
        """The spectrum of all channels, each carrier moved to the frame's nearest line."""
        frame = self.frame
        spectrum = np.zeros((*symbols[0].shape[:2], frame.samples), dtype=self.dtype)
        for channel, offset in zip(symbols, offsets, strict=True):
            shaped = fft.fft(channel, norm="forward")[..., self._lines] * self._pulse
            spectrum[..., self._lines + round(offset * frame.symbols)] += shaped
        return spectrum

    def receive(
        self, spectrum: ComplexArray, spread_symbols: float, phase_rad: float
    ) -> ComplexArray:
        """The symbols of the channel at offset zero, with dispersion and `phase_rad` undone."""
        symbols, last = self.frame.symbols, self._lines[-1]
        undo = np.exp(-1j * (np.pi * spread_symbols * (self._lines / symbols) ** 2 + phase_rad))
        matched = (self._pulse * undo).astype(self.dtype)
        folded = np.zeros((*spectrum.shape[:2], symbols), dtype=self.dtype)
        folded[..., : last + 1] = spectrum[..., : last + 1] * matched[last:]
        folded[..., symbols - last :] += spectrum[..., -last:] * matched[:last]
        return fft.ifft(folded, norm="forward", overwrite_x=True)
