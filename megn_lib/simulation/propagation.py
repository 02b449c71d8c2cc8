"""The split-step solver."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray
from megn_lib.link.link import MANAKOV_FACTOR, Link
from megn_lib.link.span import Span
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.steps import Steps

OPERATOR_CACHE_BYTES = 1 << 29


class Propagator:
    """Solves ∂A/∂z = −αA − j(β₂/2)·∂²A/∂t² + j(8/9)·γ·(|A_x|² + |A_y|²)·A, span by span.

    Loss and gain are folded into each step's effective length, so the field keeps its power.
    """

    def __init__(
        self,
        link: Link,
        frame: Frame,
        steps: Mapping[Span, Steps],
        power_w: float,
        dtype: DTypeLike,
    ) -> None:
        self.link, self.frame, self.steps = link, frame, steps
        self.power_w, self.dtype = power_w, dtype
        self._frequency = fft.fftfreq(frame.samples, frame.symbols / frame.samples)
        self._operators: dict[float, ComplexArray] = {}

    def spans(
        self, spectrum: ComplexArray, noise: np.random.Generator | None = None
    ) -> Iterator[ComplexArray]:
        """Yield the spectrum after each amplifier, which adds ASE if `noise` is given.

        One buffer is used throughout: `spectrum` is overwritten, and so is each yielded array.
        """
        kerr = Kerr(spectrum.shape, self.dtype)
        for span in self.link.spans:
            steps = self.steps[span]
            spreads = (steps.gaps_km / span.length_km * self.link.spread_symbols(span)).tolist()
            phase_per_km = MANAKOV_FACTOR * span.gamma_per_w_km * self.power_w / 2
            for spread, length_km in zip(
                spreads, steps.effective_lengths_km.tolist(), strict=False
            ):
                spectrum *= self._dispersion(spread)
                field = fft.ifft(spectrum, norm="forward", overwrite_x=True)
                kerr.rotate(field, phase_per_km * length_km)
                spectrum = fft.fft(field, norm="forward", overwrite_x=True)
            spectrum *= self._dispersion(spreads[-1])
            if noise is not None:
                per_line = self.link.amplifier_noise_w(span) / self.power_w / self.frame.symbols
                parts = spectrum.view(spectrum.real.dtype)
                parts += math.sqrt(per_line / 2) * noise.standard_normal(parts.shape, np.float32)
            yield spectrum

    def _dispersion(self, spread_symbols: float) -> ComplexArray:
        key = round(spread_symbols, 13)
        operator = self._operators.get(key)
        if operator is None:
            operator = np.exp(1j * np.pi * key * self._frequency**2).astype(self.dtype)
            if len(self._operators) * operator.nbytes < OPERATOR_CACHE_BYTES:
                self._operators[key] = operator
        return operator


class Kerr:
    """The nonlinear rotation, in buffers that are allocated once."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        frames, _, samples = shape
        self._rotation = np.empty((frames, 1, samples), dtype=dtype)
        real = self._rotation.real.dtype
        self._parts = np.empty((frames, 2 * samples), dtype=real)
        self._phase = np.empty((frames, 1, samples), dtype=real)

    def rotate(self, field: ComplexArray, rad_per_power: float) -> None:
        parts, phase = field.view(self._parts.dtype), self._phase
        np.einsum("fps,fps->fs", parts, parts, out=self._parts)
        np.add(self._parts[:, 0::2], self._parts[:, 1::2], out=phase[:, 0])
        phase *= rad_per_power
        np.cos(phase, out=self._rotation.real)
        np.sin(phase, out=self._rotation.imag)
        field *= self._rotation
