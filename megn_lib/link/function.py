"""The link function μ: how efficiently three frequencies mix into a fourth."""

import math
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.medium import Medium, Stretch

NEARLY_LOSSLESS = 0.01
"""Below this 2αL, exp(z) − 1 would lose digits where the phases match."""
FEW_RUNS, BLOCK_TURNS, BLOCK_NODES, LONGEST_BLOCK = 2, 0.25, 5, 512
"""So many nodes give a span's ζ to a part in 100,000, over so many of its turns."""
CHUNK_POINTS = 1 << 15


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


def on_grid(
    medium: Medium, first: float, step: float, count: int, real: type = np.float32
) -> ComplexArray:
    """μ at `first` + n·`step`, in a time that hardly grows with the number of unlike spans.

    One span's ζ changes far more slowly than the phases between the spans. So each block of points
    needs it only at a few nodes, and the sum over spans and nodes is one product of matrices.
    """
    spreads = np.array([medium.spread_symbols(span) for span in medium.spans])
    most = BLOCK_TURNS / max(step * np.abs(spreads).max(), 1e-12)
    size = int(min(most, LONGEST_BLOCK, 2 * math.sqrt(count)))
    work = sum(1 + len(span.undone) for span, _ in groupby(medium.spans))
    if real is np.float64 or work <= FEW_RUNS or size < 2 * BLOCK_NODES:
        return link_function(medium, first + step * np.arange(count), real)

    within, nodes = np.arange(size) / size, (1 + chebyshev.chebpts1(BLOCK_NODES)) / 2
    from_nodes = np.linalg.solve(np.vander(nodes).T, np.vander(within, BLOCK_NODES).T)
    middles = np.cumsum(spreads) - spreads / 2
    right = from_nodes * _phasor(np.outer(middles, within * size * step), real)[:, None]
    right = right.reshape(-1, size).astype(np.complex64)
    starts, blocks = first + step * size * np.arange(math.ceil(count / size)), []
    for some in np.array_split(starts, 1 + len(starts) * len(spreads) // CHUNK_POINTS):
        left = _centred_functions(medium, np.add.outer(some, nodes * size * step))
        left *= _phasor(np.outer(some, middles), real)[..., None]
        blocks.append(left.reshape(len(some), -1) @ right)
    return np.concatenate(blocks).ravel()[:count]


def _centred_functions(medium: Medium, product: RealArray) -> ComplexArray:
    """By [block, span, node], ζ with the phase at the span's middle taken out."""
    alike = defaultdict(list)
    for n, span in enumerate(medium.spans):
        alike[span.spread_per_gbd2, tuple(d for d, _ in span.terms)].append(n)
    functions = np.empty((len(product), len(medium.spans), product.shape[1]), np.complex64)
    for (_, decays), numbers in alike.items():
        spans = [medium.spans[n] for n in numbers]
        turns = medium.spread_symbols(spans[0]) * product
        back, phase = _phasor(-turns / 2, np.float64), _phasor(turns, np.float64)
        by_term = np.stack([back * _mean(decay, turns, phase) for decay in decays], axis=1)
        values = (
            np.array([[span.strength_per_w * c for _, c in span.terms] for span in spans]) @ by_term
        )
        if medium.is_back_propagated:
            steps = {span: back * _steps(span, turns, np.float32) for span in set(spans)}
            values -= np.stack([steps[span] for span in spans], axis=1)
        functions[:, numbers] = values
    return functions


def _span_function(
    span: Stretch, turns: RealArray, phase: ComplexArray, real: type
) -> ComplexArray:
    """ζ. Each term of the power profile is an exponential, and has a closed form of its own."""
    lossy = [term for term in span.shape if abs(term[0]) >= NEARLY_LOSSLESS]
    fibre: Any = sum(c * _mean(d, turns, phase) for d, c in span.terms if (d, c) not in lossy)
    if lossy:  # the same in real numbers, which is several times quicker for many terms
        (decays, starts), angle = np.transpose(lossy), 2 * np.pi * turns
        ends, squares = starts * np.exp(-decays), np.add.outer(decays**2, angle**2)
        sums = np.tensordot([starts * decays, starts, ends * decays, ends], 1 / squares, 1)
        fibre += sums[0] + 1j * angle * sums[1] - phase * (sums[2] + 1j * angle * sums[3])
    fibre *= span.strength_per_w
    return fibre - _steps(span, turns, real) if span.undone else fibre


def _mean(decay: float, turns: RealArray, phase: ComplexArray) -> ComplexArray:
    """Of exp((j2π·turns − decay)·u) for u from 0 to 1."""
    exponent = np.asarray(2j * np.pi * turns - decay, dtype=complex)
    rise = np.asarray(math.exp(-decay) * phase - 1, dtype=complex)
    if abs(decay) >= NEARLY_LOSSLESS:
        return rise / exponent
    close = np.abs(turns) < 0.25
    rise[close] = np.expm1(exponent[close])
    return np.divide(rise, exponent, out=np.ones_like(rise), where=exponent != 0)


def _steps(span: Stretch, turns: RealArray, real: type) -> ComplexArray:
    steps = (
        span.strength_per_w * part * _phasor(u * turns, real) for u, part in span.undone if part
    )
    return sum(steps, np.zeros(turns.shape, dtype=complex))


def _phasor(turns: RealArray, real: type) -> ComplexArray:
    angle: RealArray = (2 * np.pi * (turns - np.rint(turns))).astype(real)
    phasor = np.empty(angle.shape, dtype=complex)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


def _array_factor(turns: RealArray, count: int, real: type) -> ComplexArray:
    """Σ exp(j2π·k·turns) over k < count. Whole turns go first: sin/sin is 0/0 at each one."""
    half = (turns - np.rint(turns)) / 2
    half = np.where(np.abs(half) < 1e-20, 1e-20, half)
    one, all_of_them = _phasor(half, real), _phasor(count * half, real)
    return all_of_them.imag / one.imag * all_of_them * one.conj()
