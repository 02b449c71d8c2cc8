"""The split-step Fourier method (SSFM) for the Manakov equation,

    ∂A/∂z = −αA − j(β₂/2)·∂²A/∂t² + j(8/9)·γ·(|A_x|² + |A_y|²)·A.

Dispersion and loss act in frequency, and the Kerr effect in time. The loss at frequency zero is
folded into each step's effective length, so that the field keeps its scale.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.simulation.fibre import Dispersion, SpanPlan
from megn_lib.simulation.route import Lump


def propagate(
    spectrum: ComplexArray,
    spans: Sequence[SpanPlan],
    dispersion: Dispersion,
    noise: np.random.Generator | None = None,
    jones: ComplexArray | None = None,
) -> Iterator[ComplexArray]:
    """Yield the spectrum after each span. See `pass_lumps` for `noise` and `jones`.

    One buffer is used throughout: `spectrum` is overwritten, and so is each yielded array.
    """
    kerr = Kerr(spectrum)
    for span in spans:
        pass_lumps(spectrum, span.ahead, noise, jones)
        for step, rad_per_power in enumerate(span.rad_per_power):
            spectrum *= _linear(span, step, dispersion)
            before = None if span.gammas is None else spectrum.copy()

            field = fft.ifft(spectrum, norm="forward", overwrite_x=True)
            kerr.rotate(field, rad_per_power, None if span.blurs is None else span.blurs[step])
            spectrum = fft.fft(field, norm="forward", overwrite_x=True)

            if before is not None and span.gammas is not None:  # γ differs from carrier to carrier
                spectrum = before + span.gammas * (spectrum - before)
        spectrum *= _linear(span, -1, dispersion)
        pass_lumps(spectrum, span.behind, noise, jones)
        yield spectrum


def _linear(span: SpanPlan, stretch: int, dispersion: Dispersion) -> ComplexArray:
    operator = dispersion.operator(*span.stretches[stretch])
    return operator if span.gains is None else operator * span.gains[stretch][span.carrier_of_line]


def pass_lumps(
    spectrum: ComplexArray,
    lumps: Sequence[Lump],
    noise: np.random.Generator | None,
    jones: ComplexArray | None,
) -> None:
    """In place. Only with `noise` is any added, and `jones` are by [frame, element, 2, 2]."""
    for lump in lumps:
        if noise:
            draws = noise.standard_normal((len(spectrum), 2, 2 * spectrum.shape[2]), np.float32)
            deviations = np.sqrt(lump.variances).astype(np.float32)[lump.carrier_of_line]
            spectrum += draws.view(np.complex64) * deviations
        if lump.transfer is not None:
            spectrum *= lump.transfer
        if lump.element is not None and jones is not None:
            spectrum[:] = np.einsum("fpq,fql->fpl", jones[:, lump.element], spectrum)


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
