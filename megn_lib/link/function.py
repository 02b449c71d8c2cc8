"""The link function μ: how efficiently three frequencies mix into a fourth."""

from itertools import groupby

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.medium import Medium, Stretch

NEARLY_LOSSLESS = 0.01
"""Below this 2αL, exp(z) − 1 would lose digits where the phases match."""


def link_function(medium: Medium, product: RealArray, real: type = np.float64) -> ComplexArray:
    """μ in 1/W at `product` = (f₁−f)(f₂−f), with frequencies in units of the symbol rate.

    μ = ∫ γ(z) p(z) exp(j2π·s(z)·product) dz, where p is the power relative to the launch and
    s the dispersion accumulated so far, in symbols. A run of identical spans gives the paper's
    closed form ζ·ν, and the runs add coherently.
    Sines are taken in the precision of `real`, since they are most of the work.
    """
    total = np.zeros(np.shape(product), dtype=complex)
    phase_so_far: ComplexArray | float = 1.0
    for span, run in groupby(medium.spans):
        count, turns = len(list(run)), medium.spread_symbols(span) * np.asarray(product)
        phase = _phasor(turns, real)
        zeta = _span_function(span, turns, phase, real)
        if count > 1:
            zeta, phase = zeta * _array_factor(turns, count, real), _phasor(count * turns, real)
        total += zeta * phase_so_far
        phase_so_far = phase_so_far * phase
    return total


def _span_function(
    span: Stretch, turns: RealArray, phase: ComplexArray, real: type
) -> ComplexArray:
    """ζ. Each term of the power profile is an exponential, and has a closed form of its own."""
    total = np.zeros_like(phase)
    for decay, coefficient in span.terms:
        exponent = 2j * np.pi * turns - decay
        if abs(decay) < NEARLY_LOSSLESS:
            total += coefficient * _expm1_over_argument(exponent)
        else:
            total += (coefficient * np.exp(-decay) * phase - coefficient) / exponent
    for place, part in span.undone:
        total -= part * _phasor(place * turns, real)
    return span.strength_per_w * total


def _phasor(turns: RealArray, real: type) -> ComplexArray:
    angle: RealArray = (2 * np.pi * (turns - np.rint(turns))).astype(real)
    phasor = np.empty(angle.shape, dtype=complex)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


def _expm1_over_argument(z: ComplexArray) -> ComplexArray:
    return np.divide(np.expm1(z), z, out=np.ones_like(z), where=np.abs(z) > 1e-100)


def _array_factor(turns: RealArray, count: int, real: type) -> ComplexArray:
    """Σ exp(j2π·k·turns) over k < count. Whole turns go first: sin/sin is 0/0 at each one."""
    half = (turns - np.rint(turns)) / 2
    half = np.where(np.abs(half) < 1e-20, 1e-20, half)
    one, all_of_them = _phasor(half, real), _phasor(count * half, real)
    return all_of_them.imag / one.imag * all_of_them * one.conj()
