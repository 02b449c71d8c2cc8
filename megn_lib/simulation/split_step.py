"""The split-step Fourier method (SSFM) for the Manakov equation,

    ∂A/∂z = −αA − j(β₂/2)·∂²A/∂t² + j(8/9)·γ·(|A_x|² + |A_y|²)·A.

Dispersion and loss act in frequency, and the Kerr effect in time. The loss at frequency zero is
folded into each step's effective length, so that the field keeps its scale.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray, IntArray, RealArray

OPERATOR_CACHE_BYTES = 1 << 29


class Lump(NamedTuple):
    """White noise, and then a filter and polarization-dependent loss (PDL)."""

    variances: RealArray
    """Of either quadrature of a line, by carrier."""
    transfer: RealArray | None
    """By line."""
    element: int | None
    """The number of the line's element, if that has PDL."""

    @property
    def is_only_noise(self) -> bool:
        return self.transfer is None and self.element is None


class SpanPlan(NamedTuple):
    """The way through one span: a linear stretch before each nonlinear step, and a last one."""

    stretches: list[list[float]]
    """The spread of each, and its slope."""
    rad_per_power: list[float]
    gains: RealArray | None = None
    """By [stretch, carrier]: what the field gains beyond the loss at frequency zero."""
    gammas: RealArray | None = None
    """By line: γ over that at frequency zero."""
    blurs: RealArray | None = None
    """By [step, line of the intensity]."""
    ahead: Sequence[Lump] = ()
    behind: Sequence[Lump] = ()
    rad_per_mean_power: float = 0.0
    """Of all steps and carriers together, per the power of a polarization."""


def dispersion_phase(frequency: RealArray, spread: float, slope: float) -> RealArray:
    return np.pi * (spread + slope * frequency / 3) * frequency**2


class SplitStep:
    """For spectra whose lines lie at `frequency`, each in the band of one of the `carriers`.

    Noise is added only with a generator for it, and `jones` are by [frame, element, 2, 2].
    """

    def __init__(self, frequency: RealArray, carriers: IntArray, dtype: DTypeLike) -> None:
        self.frequency, self.carriers, self.dtype = frequency, carriers, dtype
        self._operators: dict[tuple[float, float], ComplexArray] = {}

    def propagate(
        self,
        spectrum: ComplexArray,
        spans: Sequence[SpanPlan],
        noise: np.random.Generator | None = None,
        jones: ComplexArray | None = None,
    ) -> Iterator[ComplexArray]:
        """Yield the spectrum after each span. It is overwritten, and so is each yielded array."""
        kerr = Kerr(spectrum)
        for span in spans:
            self.pass_lumps(spectrum, span.ahead, noise, jones)
            for step, rad_per_power in enumerate(span.rad_per_power):
                spectrum *= self._linear(span, step)
                before = None if span.gammas is None else spectrum.copy()

                field = fft.ifft(spectrum, norm="forward", overwrite_x=True)
                kerr.rotate(field, rad_per_power, None if span.blurs is None else span.blurs[step])
                spectrum = fft.fft(field, norm="forward", overwrite_x=True)

                if before is not None and span.gammas is not None:  # γ differs between carriers
                    spectrum = before + span.gammas * (spectrum - before)
            spectrum *= self._linear(span, -1)
            self.pass_lumps(spectrum, span.behind, noise, jones)
            yield spectrum

    def pass_lumps(
        self,
        spectrum: ComplexArray,
        lumps: Sequence[Lump],
        noise: np.random.Generator | None,
        jones: ComplexArray | None,
    ) -> None:
        """In place."""
        for variances, transfer, element in lumps:
            if noise:
                deviations = np.sqrt(variances).astype(np.float32)[self.carriers]
                spectrum += complex_normal(noise, spectrum.shape) * deviations
            if transfer is not None:
                spectrum *= transfer
            if element is not None and jones is not None:
                spectrum[:] = np.einsum("fpq,fql->fpl", jones[:, element], spectrum)

    def dispersion(self, spread: float, slope: float) -> ComplexArray:
        """The factors by which a stretch of fibre multiplies the lines."""
        key = round(spread, 13), round(slope, 13)
        operator = self._operators.get(key)
        if operator is None:
            operator = np.exp(1j * dispersion_phase(self.frequency, *key)).astype(self.dtype)
            if len(self._operators) * operator.nbytes < OPERATOR_CACHE_BYTES:
                self._operators[key] = operator
        return operator

    def _linear(self, span: SpanPlan, stretch: int) -> ComplexArray:
        operator = self.dispersion(*span.stretches[stretch])
        return operator if span.gains is None else operator * span.gains[stretch][self.carriers]


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """With a variance of 1 in either quadrature."""
    return rng.standard_normal((*shape[:-1], 2 * shape[-1]), np.float32).view(np.complex64)


class Kerr:
    """The nonlinear rotation, in buffers that are allocated once.

    The rough solver turns the phase by a blurred intensity. That is no solution of the equation,
    but it follows the slow phase noise with as little as one step a span.
    """

    def __init__(self, like: ComplexArray) -> None:
        frames, _, samples = like.shape
        self._rotation = np.empty((frames, 1, samples), dtype=like.dtype)
        self._parts = np.empty((frames, 2 * samples), dtype=like.real.dtype)
        self._phase = np.empty((frames, 1, samples), dtype=like.real.dtype)

    def rotate(self, field: ComplexArray, rad_per_power: float, blur: RealArray | None) -> None:
        parts, phase = field.view(self._parts.dtype), self._phase
        np.einsum("fps,fps->fs", parts, parts, out=self._parts)
        np.add(self._parts[:, 0::2], self._parts[:, 1::2], out=phase[:, 0])
        if blur is not None:
            phase = fft.irfft(fft.rfft(phase) * blur, phase.shape[-1], overwrite_x=True)
        phase *= rad_per_power
        np.cos(phase, out=self._rotation.real)
        np.sin(phase, out=self._rotation.imag)
        field *= self._rotation
