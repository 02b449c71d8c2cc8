"""What the NLI beyond first order needs of a link, for Gaussian symbols.

See docs/theory/effective.md.

The fourfold integral is taken by quasi-random points. It is a correction of a few percent, so a
few percent of it is all the accuracy that is needed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple, Self

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.comb import Slot
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.link.medium import Medium, Stretch
from megn_lib.link.profile import Profiles, local_medium

POINTS = 1 << 16
BLOCK_POINTS = 1 << 13
KRONECKER_STEPS = 1.1673039782614187 ** -np.arange(1.0, 5)
"""From the root of x⁵ = x + 1. Importing SciPy's Sobol sequence would take longer."""
NEIGHBOURS_PER_SIDE = 3
"""A neighbour's second order falls as the cube of its distance."""
PIECES_OF_A_SHAPED_SPAN = 6
KEPT_SPANS = 8
POWER_STEP_DB = 0.5
"""Channels whose neighbours agree this closely share one integral."""


@dataclass(frozen=True)
class Neighbourhood:
    """A channel at offset zero, at the medium's rate and power, among its nearest neighbours."""

    medium: Medium
    slots: tuple[Slot, ...]

    @classmethod
    def alone(cls, medium: Medium) -> Self:
        own = Slot(symbol_rate_gbd=medium.symbol_rate_gbd, roll_off=medium.roll_off)
        return cls(medium, (own,))

    @classmethod
    def around(cls, line: Profiles, index: int, actual: Profiles) -> tuple[Self, float]:
        """One that serves channel `index`, and that channel's nonlinear phase over its own.

        The phase is taken on the `actual` line, if that has another launch power.
        """
        ordered = np.argsort(line.offsets_ghz).tolist()
        place = ordered.index(index)
        nearest = ordered[max(place - NEIGHBOURS_PER_SIDE, 0) : place + NEIGHBOURS_PER_SIDE + 1]
        near = [_seen_from(line.slots[index], line.slots[other]) for other in nearest]
        own = near[nearest.index(index)]
        # Mirroring the spectrum changes nothing, so mirror images share their integral too.
        mirrored = [replace(slot, offset_ghz=0.0 - slot.offset_ghz) for slot in reversed(near)]
        near = min(near, mirrored, key=lambda slots: [astuple(slot)[:4] for slot in slots])

        local, scale = local_medium(line, index, actual)
        return cls(local.with_pulse(own.symbol_rate_gbd, own.roll_off), tuple(near)), scale

    def spectrum(self) -> tuple[Callable[[RealArray], RealArray], float]:
        """G(f), which is 1 in the channel's own flat top, and how far from zero it reaches."""
        rate_gbd, knots, levels = self.medium.symbol_rate_gbd, [], []
        for slot in self.slots:
            outer, inner = (1 + max(slot.roll_off, 1e-6)) / 2, (1 - slot.roll_off) / 2
            corners = np.array([-outer, -inner, inner, outer])
            knots += list(slot.offset_ghz + corners * slot.symbol_rate_gbd)
            level = 10 ** (slot.relative_power_db / 10) * rate_gbd / slot.symbol_rate_gbd
            levels += [0, level, level, 0]
        edges = np.maximum.accumulate(knots) / rate_gbd
        return lambda f: np.interp(f, edges, levels), float(np.abs(edges).max())


def _seen_from(own: Slot, slot: Slot) -> Slot:
    """To Gaussian symbols, subcarriers are one flat spectrum."""
    is_split = (slot.subcarriers or 1) > 1
    steps = round((slot.relative_power_db - own.relative_power_db) / POWER_STEP_DB)
    return Slot(
        offset_ghz=round(slot.offset_ghz - own.offset_ghz, 6),
        relative_power_db=steps * POWER_STEP_DB,
        symbol_rate_gbd=slot.width_ghz if is_split else slot.symbol_rate_gbd,
        roll_off=0.0 if is_split else slot.roll_off,
    )


def second_order_kernels(place: Neighbourhood, resolution: float = 1.0) -> KernelSet:
    """`second_order` is the GN model's term in P⁴, in 1/W³. `behind_amplifier[n]` is the share of
    the GN model's η that the link behind amplifier n would have alone."""
    # More spans make sharper resonances. Among neighbours the correction is smaller, and so can
    # be coarser.
    alone = len(place.slots) == 1
    points = POINTS * resolution * (min(max(len(place.medium.spans) / 5, 1), 8) if alone else 1)
    sums = [_block_sums(place, start) for start in range(0, math.ceil(points), BLOCK_POINTS)]
    second_order, by_start = (np.mean(part, axis=0) for part in zip(*sums, strict=True))
    shares = np.append(by_start[1:], 0) / (by_start[0] or 1)
    return KernelSet.of_means({"second_order": second_order, "behind_amplifier": shares})


def _dense_near_zero(
    uniform: RealArray, near: RealArray | float, far: RealArray | float, reach: RealArray | float
) -> tuple[RealArray, RealArray]:
    """Points within ±`reach` of density 1/((|x| + near)(|x| + far)), and their weights."""
    start = np.log(near / far)
    extent = np.log((reach + near) / (reach + far)) - start
    ratio = np.exp(start + extent * np.abs(2 * uniform - 1))
    size = (far * ratio - near) / (1 - ratio)
    weights = 2 * extent * (size + near) * (size + far) / (far - near)
    return np.copysign(size, uniform - 0.5), weights


def _block_sums(place: Neighbourhood, start: int) -> tuple[float, RealArray]:
    """The means of the second order's integrand, and of |μ|² from each span on."""
    uniform = (0.5 + np.outer(KRONECKER_STEPS, np.arange(start, start + BLOCK_POINTS))) % 1
    medium, (spectrum, reach) = place.medium, place.spectrum()
    resolved = 1 / (2 + medium.memory_symbols)
    least = min(abs(medium.spread_symbols(s)) * s.effective_share for s in medium.spans)
    fading = 2 * resolved + 1 / (1 + least)

    # a = f₁ − f and b = f₂ − f, taken with |b| ≤ |a|. μ is large where their product is small.
    f = (uniform[0] - 0.5) * (1 + medium.roll_off)
    a, weight = _dense_near_zero(uniform[1], 2 * math.sqrt(resolved), 8 * reach, reach + 1)
    product, by_product = _dense_near_zero(uniform[2], resolved, fading, a**2)
    b = product / np.where(a == 0, 1, a)
    weight = weight * by_product * 2 * (1 + medium.roll_off) / np.maximum(np.abs(a), 1e-300)
    weight *= spectrum(f) * spectrum(f + a) * spectrum(f + b) * spectrum(f + a + b) / len(f)
    f, a, b, product, weight, last = np.array([f, a, b, product, weight, uniform[3]])[:, weight > 0]

    # The fourth frequency lies t from f. Both signs are taken, since their tails cancel.
    near = np.minimum(resolved / np.abs(a), 1)
    distance, by_t = _dense_near_zero(last, near, 8 * reach, 2 * reach + 2)
    t = np.array([distance, -distance])
    here = spectrum(f + t)
    nearer_half = (a + b) * (a + b - 2 * t) > 0
    gains = [
        2.5 * (spectrum(f + t + a) - here),
        2.5 * (spectrum(f + t + b) - here),
        2.0 * (spectrum(f + a + b - t) + here) * nearer_half,
    ]
    gain = np.reshape(gains, (6, -1)) * by_t / 2
    lit, point = np.nonzero(gain)
    outer = np.reshape([a * t, b * t, (a + b - t) * t], (6, -1))[lit, point]

    from_span = _link_functions(medium, product)
    shift = 1j * gain[lit, point] * _nested_link_function(medium, outer, product[point])
    second_order = np.sum((weight * from_span[0].conj())[point] * shift).real
    return 3 / 4 * float(second_order), 3 / 4 * np.sum(np.abs(from_span) ** 2 * weight, axis=1)


def _pieces(span: Stretch) -> list[Stretch]:
    """Stretches in each of which the power is one exponential, with γ′ in their strength."""
    strength = MANAKOV_FACTOR * span.strength_per_w
    losses, starts = np.array([span.loss]), np.ones(1)
    if span.shape:
        along = (np.arange(8) + 0.5) / 8
        places = np.add.outer(range(PIECES_OF_A_SHAPED_SPAN), along) / PIECES_OF_A_SHAPED_SPAN
        powers = np.maximum(span.power(places), 1e-12)
        losses = np.log(powers[:, 1] / powers[:, -2]) / (along[-2] - along[1])
        starts = powers.sum(axis=1) / np.exp(-np.outer(losses, along)).sum(axis=1)
    # A trace of loss keeps the quotients below finite, and changes them by as little.
    losses, count = np.where(np.abs(losses) < 1e-3, 1e-3, losses), len(losses)
    pairs = zip(losses.tolist(), starts.tolist(), strict=True)
    return [Stretch(span.spread_per_gbd2 / count, a, strength * p / count) for a, p in pairs]


def _across(
    medium: Medium, piece: Stretch, product: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """exp(−j2π·s·product) across the piece, and the exponent of that times its loss."""
    turns = medium.spread_symbols(piece) * product
    # Single precision is quicker, but without loss the means divide its rounding by almost zero.
    precision = np.float32 if abs(piece.loss) > 0.01 else np.float64
    angle = (-2 * np.pi * (turns - np.rint(turns))).astype(precision)
    exponent = np.asarray(-piece.loss - 2j * np.pi * turns, dtype=complex)
    return (np.cos(angle) + 1j * np.sin(angle)).astype(complex), exponent


def _mean(turn: ComplexArray, exponent: ComplexArray) -> ComplexArray:
    """The mean of exp(exponent·u) for u from 0 to 1."""
    return (turn * math.exp(exponent.real.max(initial=-math.inf)) - 1) / exponent


def _backwards(medium: Medium) -> Iterator[tuple[Stretch, float]]:
    """From the end, each span at unit strength and its own. Levels then cost no new integrals."""
    return ((replace(span, strength_per_w=1.0), span.strength_per_w) for span in medium.spans[::-1])


def _link_functions(medium: Medium, product: RealArray) -> ComplexArray:
    """μ of the link from each span on, indexed [span, point]."""

    @lru_cache(KEPT_SPANS)
    def of(span: Stretch) -> tuple[ComplexArray, ComplexArray]:
        turn, alone = np.ones(len(product), dtype=complex), np.zeros(len(product), dtype=complex)
        for piece in _pieces(span):
            across = _across(medium, piece, product)
            alone = alone + turn * piece.strength_per_w * _mean(*across)
            turn = turn * across[0]
        return turn, alone

    functions = np.zeros((len(medium.spans) + 1, len(product)), dtype=complex)
    for n, (span, level) in enumerate(_backwards(medium)):
        turn, alone = of(span)
        functions[n + 1] = level * alone + turn * functions[n]
    return functions[:0:-1]


class _Nested(NamedTuple):
    """What some fibre does to a first mixing, and to a later one."""

    turn: ComplexArray
    """The phase across it of the later mixing."""
    whole_turn: ComplexArray
    """That of both."""
    later: ComplexArray
    """Its μ for the later one."""
    leaving: ComplexArray
    """Its μ for the first one, turned on to its end."""
    within: ComplexArray
    """Its μ₂."""

    def before(self, rest: "_Nested") -> "_Nested":
        return _Nested(
            self.turn * rest.turn,
            self.whole_turn * rest.whole_turn,
            self.later + self.turn * rest.later,
            self.leaving * rest.turn + self.whole_turn * rest.leaving,
            self.within + self.leaving * rest.later + self.whole_turn * rest.within,
        )


def _nested_link_function(medium: Medium, outer: RealArray, product: RealArray) -> ComplexArray:
    """μ₂: one mixing with the mismatch `product − outer`, and a later one with `outer`."""

    def of_piece(piece: Stretch) -> _Nested:
        turn, late = _across(medium, piece, outer)
        first_turn, early = _across(medium, piece, product - outer)
        alone, strength = _mean(turn, late), piece.strength_per_w
        within = (_mean(turn * first_turn, late + early) - alone) / early
        leaving = strength * turn * _mean(first_turn, early)
        parts = turn, turn * first_turn, strength * alone, leaving, strength**2 * within
        return _Nested(*(part.astype(np.complex64) for part in parts))

    @lru_cache(KEPT_SPANS)
    def of(span: Stretch) -> _Nested:
        return reduce(_Nested.before, map(of_piece, _pieces(span)))

    later, nested = np.zeros((2, len(outer)), dtype=np.complex64)
    for span, level in _backwards(medium):
        one = of(span)
        nested = level * (level * one.within + one.leaving * later) + one.whole_turn * nested
        later = level * one.later + one.turn * later
    return nested
