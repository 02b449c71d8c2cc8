"""The link function μ: how efficiently three frequencies mix into a fourth."""

from itertools import groupby

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.link import Link


def link_function(link: Link, product: RealArray) -> ComplexArray:
    """μ in 1/W at `product` = (f₁−f)(f₂−f), with frequencies in units of the symbol rate.

    μ = ∫ γ(z) p(z) exp(j2π·s(z)·product) dz, where p is the power relative to the launch and
    s the dispersion accumulated so far, in symbols. A run of identical spans gives the paper's
    closed form ζ·ν, and the runs add coherently.
    """
    total = np.zeros(np.shape(product), dtype=complex)
    spread_so_far = 0.0
    for span, run in groupby(link.spans):
        count, spread = len(list(run)), link.spread_symbols(span)
        exponent = 2j * np.pi * spread * product - span.power_decay_per_km * span.length_km
        zeta = span.gamma_per_w_km * span.length_km * _expm1_over_argument(exponent)
        nu = _array_factor(spread * product, count) if count > 1 else 1
        total += zeta * nu * np.exp(2j * np.pi * spread_so_far * product)
        spread_so_far += count * spread
    return total


def _expm1_over_argument(z: ComplexArray) -> ComplexArray:
    return np.divide(np.expm1(z), z, out=np.ones_like(z), where=np.abs(z) > 1e-100)


def _array_factor(turns: RealArray, count: int) -> ComplexArray:
    """Σ exp(j2π·k·turns) over k < count. Whole turns go first: sin/sin is 0/0 at each one."""
    turns = turns - np.rint(turns)
    return (
        count * np.sinc(count * turns) / np.sinc(turns) * np.exp(1j * np.pi * (count - 1) * turns)
    )
