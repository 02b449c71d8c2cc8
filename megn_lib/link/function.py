"""The link function μ: how efficiently three frequencies mix into a fourth."""

from itertools import groupby

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.link import Link
from megn_lib.link.shape import terms_of
from megn_lib.link.span import Span

NEARLY_LOSSLESS = 0.01
"""Below this 2αL, exp(z) − 1 would lose digits where the phases match."""


def link_function(link: Link, product: RealArray) -> ComplexArray:
    """μ in 1/W at `product` = (f₁−f)(f₂−f), with frequencies in units of the symbol rate.

    μ = ∫ γ(z) p(z) exp(j2π·s(z)·product) dz, where p is the power relative to the launch and
    s the dispersion accumulated so far, in symbols. A run of identical spans gives the paper's
    closed form ζ·ν, and the runs add coherently. Slopes play no part: see `Profiles.pair_link`.
    """
    total = np.zeros(np.shape(product), dtype=complex)
    phase_so_far: ComplexArray | float = 1.0
    for span, run in groupby(link.spans):
        count, turns = len(list(run)), link.spread_symbols(span) * np.asarray(product)
        phase = _phasor(turns)
        zeta = _span_function(span, turns, phase)
        if count > 1:
            zeta, phase = zeta * _array_factor(turns, count), _phasor(count * turns)
        total += zeta * phase_so_far
        phase_so_far = phase_so_far * phase
    return total


def _span_function(span: Span, turns: RealArray, phase: ComplexArray) -> ComplexArray:
    """ζ. Each term of the power profile is an exponential, and has a closed form of its own."""
    total = np.zeros_like(phase)
    for rate_per_km, coefficient in terms_of(span):
        decay = rate_per_km * span.length_km
        exponent = 2j * np.pi * turns - decay
        if abs(decay) < NEARLY_LOSSLESS:
            total += coefficient * _expm1_over_argument(exponent)
        else:
            total += (coefficient * np.exp(-decay) * phase - coefficient) / exponent
    return span.gamma_per_w_km * span.power_into_fibre * span.length_km * total


def _phasor(turns: RealArray) -> ComplexArray:
    return np.exp(2j * np.pi * (turns - np.rint(turns)))


def _expm1_over_argument(z: ComplexArray) -> ComplexArray:
    return np.divide(np.expm1(z), z, out=np.ones_like(z), where=np.abs(z) > 1e-100)


def _array_factor(turns: RealArray, count: int) -> ComplexArray:
    """Σ exp(j2π·k·turns) over k < count. Whole turns go first: sin/sin is 0/0 at each one."""
    turns = turns - np.rint(turns)
    return (
        count * np.sinc(count * turns) / np.sinc(turns) * np.exp(1j * np.pi * (count - 1) * turns)
    )


def knee(link: Link) -> float:
    """The product past which every span is out of phase, so that |μ| falls as 1/product."""
    spreads = [
        abs(link.spread_symbols(span)) * span.effective_length_km / span.length_km
        for span in set(link.spans)
        if span.gamma_per_w_km
    ]
    least = min(spreads, default=0.0)
    return 1 / (2 * np.pi * least) if least > 1e-100 else np.inf
