"""Pulse shaping and multiplexing, the matched filter that undoes them, and the lasers."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, RealArray
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.frame import Frame


class Modem:
    """Filters in the frequency domain.

    `band` numbers the lines that the channel under test occupies, in rising order. `middle` is the
    line at its centre, and `centres` are those of its subcarriers.
    """

    def __init__(self, baseband: Baseband, frame: Frame, dtype: DTypeLike) -> None:
        self.baseband, self.frame, self.dtype = baseband, frame, dtype
        shapes = map(_pulse, frame.symbols_by_channel, (slot.roll_off for slot in baseband.slots))
        pulses = [shape * np.sqrt(p) for shape, p in zip(shapes, baseband.powers, strict=True)]
        self._pulses = [(pulse * math.sqrt(baseband.data_power)).astype(dtype) for pulse in pulses]
        self.pulse = pulses[baseband.centre].astype(dtype).real
        self._lines = np.rint(baseband.offsets * frame.symbols).astype(int)
        self.centres = self._lines[baseband.tested]
        first, last, half = self.centres[0], self.centres[-1], len(self.pulse) // 2
        self.band, self.middle = np.arange(first - half, last + half + 1), int(first + last) // 2
        self.waveform_samples = 2 * len(self.centres) * frame.symbols

    def transmit(self, sent: Sequence[ComplexArray], only: Sequence[int] = ()) -> ComplexArray:
        """The spectrum of all carriers or `only` of some, each on the frame's nearest line."""
        samples = self.frame.samples
        spectrum = np.zeros((*sent[0].shape[:2], samples), dtype=self.dtype)
        for index in only or range(len(sent)):
            pulse, last = self._pulses[index], len(self._pulses[index]) // 2
            lines = fft.fft(sent[index].astype(self.dtype), norm="forward")
            shaped = np.concatenate([lines[..., -last:], lines[..., : last + 1]], axis=-1)
            shaped *= pulse
            start = (self._lines[index] - last) % samples
            unwrapped = min(len(pulse), samples - start)
            spectrum[..., start : start + unwrapped] += shaped[..., :unwrapped]
            spectrum[..., : len(pulse) - unwrapped] += shaped[..., unwrapped:]
        return spectrum

    def cut(self, spectrum: AnyArray) -> AnyArray:
        """The lines of the `band`."""
        return spectrum.take(self.band, axis=-1, mode="wrap")

    def by_subcarrier(self, band: AnyArray) -> AnyArray:
        """Each one's lines, by [..., subcarrier, line]."""
        if len(self.centres) == 1:
            return band[..., None, :]
        starts = self.centres - self.centres[0]
        return band.take(np.add.outer(starts, np.arange(len(self.pulse))), axis=-1)

    def demultiplex(self, band: ComplexArray, filters: AnyArray) -> ComplexArray:
        """The spectra of the filters' samples, by [frame, subcarrier, polarization, line]."""
        return self.fold((self.by_subcarrier(band) * filters).swapaxes(1, 2))

    def fold(self, lines: AnyArray) -> AnyArray:
        """What sampling once a symbol makes of a subcarrier's lines."""
        symbols, last = self.frame.symbols, len(self.pulse) // 2
        folded = np.zeros((*lines.shape[:-1], symbols), dtype=lines.dtype)
        folded[..., : last + 1] = lines[..., last:]
        folded[..., symbols - last :] += lines[..., :last]
        return folded

    def padded(self, band: ComplexArray) -> ComplexArray:
        """The spectrum at two samples a symbol, with the band's middle at zero."""
        spectrum = np.zeros((*band.shape[:-1], self.waveform_samples), dtype=band.dtype)
        spectrum[..., self.band - self.middle] = band
        return spectrum

    def laser(self, linewidth: float, rng: np.random.Generator) -> ComplexArray:
        """exp(jφ) by [frame, 1, sample], where φ is a random walk of that linewidth."""
        frame = self.frame
        variance = 2 * math.pi * linewidth * frame.symbols / frame.samples
        steps = rng.normal(0, math.sqrt(variance), (frame.per_batch, 1, frame.samples))
        return np.exp(1j * steps.cumsum(axis=-1)).astype(self.dtype)


def mixed(spectrum: ComplexArray, laser: ComplexArray | None) -> ComplexArray:
    return spectrum if laser is None else fft.fft(fft.ifft(spectrum) * laser, overwrite_x=True)


def _pulse(symbols: int, roll_off: float) -> RealArray:
    last = min(math.floor(symbols * (1 + roll_off) / 2), symbols - 1)
    return root_raised_cosine(np.arange(-last, last + 1) / symbols, roll_off)
