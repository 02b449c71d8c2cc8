"""The joint moments of x and y within one time slot, which a symmetric signal does not need."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import compress, product
from operator import not_
from typing import NamedTuple, Self

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray

POWERS = [(x, y) for x in range(4) for y in range(4 - x)]
"""The monomials xᵃ·yᵇ up to the third degree. The NLI is a cubic, so its power needs no more."""
CHUNK_POINTS = 1 << 13


class Field(NamedTuple):
    """One factor of a product: x (0) or y (1), or its conjugate."""

    polarization: int
    conjugated: bool


@dataclass(frozen=True, eq=False)
class SymbolMoments:
    """`products[i, j]` is E[uᵢ·uⱼ*] for the monomials u in `POWERS`."""

    products: ComplexArray
    counterpart: "SymbolMoments | None" = None
    """`symmetrised`, where that does not follow from the `products`."""
    _cumulants: dict[tuple[Field, ...], complex] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, points: ComplexArray, probabilities: RealArray) -> Self:
        """About their mean, of points of shape (m, 2), or (m, 1) for independent polarizations."""
        points = points - probabilities @ points
        x, y = np.transpose(POWERS)
        if points.shape[1] == 1:
            one = _mean_products(points, probabilities, [(n,) for n in range(4)])
            return cls(one[np.ix_(x, x)] * one[np.ix_(y, y)])
        return cls(_mean_products(points, probabilities, POWERS))

    @staticmethod
    def of_energies(
        x_x: float, x_x_imbalance: float, x_y: float, xx_x: float, xx_y: float
    ) -> "SymbolMoments":
        """Unit powers, uniform independent phases, and these energy moments at delay 0."""
        central = {(0, 0): 1, (1, 1): x_y, (2, 0): x_x + x_x_imbalance, (0, 2): x_x - x_x_imbalance}
        central |= {(3, 0): xx_x, (0, 3): xx_x, (2, 1): xx_y, (1, 2): xx_y}
        energies = [
            sum(math.comb(x, a) * math.comb(y, b) * value for (a, b), value in central.items())
            for x, y in POWERS
        ]
        return SymbolMoments(np.diag(energies).astype(complex))

    def at_unit_power(self) -> "SymbolMoments":
        return self.scaled(1 / (self.coherency.trace().real / 2 or 1.0))

    def scaled(self, power: float) -> "SymbolMoments":
        scales = power ** (np.sum(POWERS, axis=1) / 2)
        return SymbolMoments(self.products * np.outer(scales, scales))

    @cached_property
    def symmetrised(self) -> "SymbolMoments":
        """The symbols that the energy moments stand for: uniform phases, and x and y at unit power.

        The refined model takes E δ to be 0. For a dark polarization it is −1, which is put back.
        """
        if self.counterpart:
            return self.counterpart
        powers, orders = self.coherency.diagonal().real, np.array(POWERS)
        scales = np.prod(np.where(powers > 0, powers, 1) ** orders, axis=1)
        return SymbolMoments(np.diag(self.products.diagonal() / scales + orders @ (powers == 0)))

    @property
    def coherency(self) -> ComplexArray:
        """E[a·a†], the identity for unpolarized symbols."""
        each = [POWERS.index((1, 0)), POWERS.index((0, 1))]
        return self.products[np.ix_(each, each)]

    def mean(self, fields: Sequence[Field]) -> complex:
        """Of a product of up to three plain and three conjugated fields."""
        return complex(self.products[_place(tuple(fields))])

    def cumulant(self, fields: Iterable[Field]) -> complex:
        """The mean, less each way in which the first field and only some others explain it."""
        key = tuple(sorted(fields))
        if key not in self._cumulants:
            self._cumulants[key] = self.mean(key) - sum(
                ways * self.cumulant(joined) * self.mean(rest)
                for (joined, rest), ways in _splits(key).items()
            )
        return self._cumulants[key]


@cache
def _place(fields: tuple[Field, ...]) -> tuple[int, ...]:
    return tuple(
        POWERS.index((fields.count(Field(0, conjugated)), fields.count(Field(1, conjugated))))
        for conjugated in (False, True)
    )


@cache
def _splits(fields: tuple[Field, ...]) -> Counter[tuple[tuple[Field, ...], tuple[Field, ...]]]:
    """Into the first field with some of the others, and a rest that is not empty."""
    first, *others = fields
    return Counter(
        ((first, *compress(others, joins)), (*compress(others, map(not_, joins)),))
        for joins in product((False, True), repeat=len(others))
        if not all(joins)
    )


def _mean_products(
    points: ComplexArray, probabilities: RealArray, powers: Sequence[tuple[int, ...]]
) -> ComplexArray:
    total = np.zeros((len(powers),) * 2, dtype=complex)
    for start in range(0, len(points), CHUNK_POINTS):
        chunk = slice(start, start + CHUNK_POINTS)
        raised = [(np.ones_like(a), a, a * a, a * a * a) for a in points[chunk].T]
        monomials = np.array([math.prod(map(tuple.__getitem__, raised, n)) for n in powers])
        total += monomials * probabilities[chunk] @ monomials.conj().T
    return total
