"""The split-step solver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.simulation.fibre import Dispersion, spreads, tilts
from megn_lib.simulation.multiplex import Multiplex
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.steps import LENGTHENING, SKETCH_LENGTHENING, plan_steps

BLUR = 1.5
"""A blurred step smooths the intensity over this many depths of the step's walk-off."""


@dataclass(frozen=True, eq=False)
class Passage:
    """The way through one span: a linear stretch before each nonlinear step, and a last one."""

    stretches: list[list[float]]
    """The spread of each, and its slope."""
    rad_per_power: list[float]
    gains: RealArray | None
    """By [stretch, channel]: what the field gains beyond the loss of the channel under test."""
    gammas: RealArray | None
    """By line: γ over that of the channel under test."""
    blurs: RealArray | None
    """By [step, line of the intensity]."""


class Propagator:
    """Solves ∂A/∂z = −αA − j(β₂/2)·∂²A/∂t² + j(8/9)·γ·(|A_x|² + |A_y|²)·A, span by span.

    β₂ changes linearly with frequency, and α and γ from channel to channel. The loss of the channel
    under test is folded into each step's effective length, so that the field keeps its scale.

    The rough solver turns the phase by a smoothed intensity. That is no solution of the equation,
    but it follows the slow phase noise with as little as one step a span.
    """

    def __init__(self, numerics: Numerics, solver: Solver, dispersion: Dispersion) -> None:
        self.multiplex = multiplex = numerics.multiplex
        self.solver, self.power_w, self.dispersion = solver, solver.power_w, dispersion
        self._real = np.empty(0, dispersion.dtype).real.dtype
        self._channel_of_line = _nearest_channel(multiplex, dispersion.frequency)
        self._spreads = spreads(multiplex)

        keys = list(zip(multiplex.link.spans, numerics.step_counts(solver), strict=True))
        distinct = {key: self._passage(keys.index(key), key[1]) for key in set(keys)}
        self._passages = [distinct[key] for key in keys]

    def spans(
        self, spectrum: ComplexArray, noise: np.random.Generator | None = None
    ) -> Iterator[ComplexArray]:
        """Yield the spectrum after each amplifier, which adds ASE if `noise` is given.

        One buffer is used throughout: `spectrum` is overwritten, and so is each yielded array.
        """
        kerr = Kerr(spectrum.shape, self.dispersion.dtype)
        densities = None if noise is None else self.multiplex.ase_to_signal(self.power_w)
        for index, passage in enumerate(self._passages):
            for step, rad_per_power in enumerate(passage.rad_per_power):
                self._stretch(spectrum, passage, step)
                before = None if passage.gammas is None else spectrum.copy()
                field = fft.ifft(spectrum, norm="forward", overwrite_x=True)
                kerr.rotate(
                    field, rad_per_power, None if passage.blurs is None else passage.blurs[step]
                )
                spectrum = fft.fft(field, norm="forward", overwrite_x=True)
                if passage.gammas is not None and before is not None:
                    spectrum -= before
                    spectrum *= passage.gammas
                    spectrum += before
            self._stretch(spectrum, passage, -1)
            if noise is not None and densities is not None:
                spectrum += self._ase(densities[index], spectrum.shape, noise)
            yield spectrum

    def _stretch(self, spectrum: ComplexArray, passage: Passage, index: int) -> None:
        operator = self.dispersion.operator(*passage.stretches[index])
        if passage.gains is not None:
            operator = operator * passage.gains[index][self._channel_of_line]
        spectrum *= operator

    def _ase(
        self, densities: RealArray, shape: tuple[int, ...], noise: np.random.Generator
    ) -> ComplexArray:
        line_spacing = self.dispersion.frequency[1]
        deviations = np.sqrt(densities * line_spacing / 2).astype(np.float32)
        draws = noise.standard_normal((*shape[:2], 2 * shape[2]), np.float32).view(np.complex64)
        draws *= deviations[self._channel_of_line]
        return draws

    def _passage(self, index: int, count: int) -> Passage:
        multiplex = self.multiplex
        by_channel = [link.spans[index] for link in multiplex.channel_links]
        span = by_channel[multiplex.under_test]
        is_fine = self.solver.kind == "fine"
        steps = plan_steps(span, count, LENGTHENING if is_fine else SKETCH_LENGTHENING)
        gaps_km = np.diff(steps.centroids_km, prepend=0, append=span.length_km)
        # Where γ vanishes for the channel under test, no other channel's matters either.
        gamma = span.gamma_per_w_km
        phase_per_km = MANAKOV_FACTOR * gamma * span.power_into_fibre * self.power_w / 2

        gains = gammas = blurs = None
        logs = tilts(multiplex, index, self.power_w if is_fine else 0.0, steps.centroids_km)
        if logs.any():
            # The last stretch ends on zero: the amplifier restores each channel's launch power.
            gains = np.exp(np.diff(logs, axis=0, prepend=0, append=0) / 2).astype(self._real)
        if gamma and any(other.gamma_per_w_km != gamma for other in by_channel):
            ratios = np.array([other.gamma_per_w_km / gamma for other in by_channel], self._real)
            gammas = ratios[self._channel_of_line]
        if self.solver.kind == "rough":
            walk_off = self._spreads[index, 0] * steps.depths_km / span.length_km
            frequency = self.dispersion.frequency[: len(self.dispersion.frequency) // 2 + 1]
            width = BLUR * math.sqrt(2 * multiplex.reach)
            blurs = (1 / (1 + np.outer(width * walk_off, frequency) ** 2)).astype(self._real)
        return Passage(
            stretches=np.outer(gaps_km / span.length_km, self._spreads[index]).tolist(),
            rad_per_power=(phase_per_km * steps.effective_lengths_km).tolist(),
            gains=gains,
            gammas=gammas,
            blurs=blurs,
        )


def _nearest_channel(multiplex: Multiplex, frequency: RealArray) -> IntArray:
    """For each line, the index of the channel whose band is closest."""
    carriers = multiplex.carriers
    order = sorted(range(len(carriers)), key=lambda index: carriers[index].offset)
    offsets, halves = np.array([(carriers[i].offset, carriers[i].half_width) for i in order]).T
    borders = ((offsets + halves)[:-1] + (offsets - halves)[1:]) / 2
    return np.array(order)[np.searchsorted(borders, frequency)]


class Kerr:
    """The nonlinear rotation, in buffers that are allocated once."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        frames, _, samples = shape
        self._rotation = np.empty((frames, 1, samples), dtype=dtype)
        real = self._rotation.real.dtype
        self._parts = np.empty((frames, 2 * samples), dtype=real)
        self._phase = np.empty((frames, 1, samples), dtype=real)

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
