"""Symbols that are independent from one time slot to the next."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.signals.boltzmann import boltzmann_pmf, slope_for
from megn_lib.signals.labels import checked_labels, square_qam_labels
from megn_lib.signals.names import named_format, square_grid
from megn_lib.signals.sequence import unit_power_columns
from megn_lib.signals.source import (
    MAX_AMPLITUDES,
    PAPER_PMF,
    Rate,
    Source,
    checked_pmf,
    checked_probabilities,
    entropy_bits,
)

MAX_POINTS = 1 << 20


@dataclass(frozen=True)
class Gaussian(Source):
    """Circular Gaussian symbols, for which the GN model is exact."""

    def sample(self, count: int, rng: np.random.Generator) -> ComplexArray:
        return (rng.standard_normal((count, 4)) / math.sqrt(2)).view(complex)


@dataclass(frozen=True, eq=False, init=False)
class Constellation(Source):
    """I.i.d. draws from complex `points` of any scale, uniform unless `probabilities` are given.

    Points of shape (m,) are drawn for each polarization independently. Points of shape (m, 2)
    are a 4-D format.

    >>> round(Constellation.maxwell_boltzmann(entropy_bits=5.5).rate.rate_bits, 6)
    5.5
    """

    points: ComplexArray
    probabilities: RealArray
    labels: IntArray | None
    origin: str | None

    def __init__(
        self,
        points: ArrayLike,
        probabilities: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        origin: str | None = None,
    ) -> None:
        columns = unit_power_columns("points", points)
        require_integer("points", len(columns), 2, MAX_POINTS)
        if probabilities is None:
            probabilities = np.full(len(columns), 1 / len(columns))
        weights = checked_probabilities("probabilities", probabilities)
        if len(weights) != len(columns):
            raise InputError(f"got {len(weights)} for {len(columns)} points", "probabilities")
        power = weights @ np.mean(np.abs(columns) ** 2, axis=1)
        if power == 0:
            raise InputError("every point that can occur is zero", "probabilities")
        object.__setattr__(self, "points", columns / math.sqrt(power))
        object.__setattr__(self, "probabilities", weights)
        bits = None if labels is None else checked_labels(labels, len(columns))
        object.__setattr__(self, "labels", bits)
        object.__setattr__(self, "origin", origin)

    @classmethod
    def named(cls, name: str) -> Self:
        """A uniform format by its usual name.

        Parameters
        ----------
        name : str
            BPSK, QPSK, any M-PSK, a square QAM, 8QAM (the star of two rings), a cross QAM such
            as 32QAM or 128QAM, or PS-QPSK. Case, hyphens and a leading DP, PM or PDM do not
            matter, since every signal fills both polarizations.

        Returns
        -------
        Constellation
            Square QAM, and PSK with a power of two of points, have Gray labels.

        Raises
        ------
        InputError
            If the name is none of these.

        Examples
        --------
        >>> Constellation.named("DP-32QAM").origin
        'cross 32QAM'
        """
        points, labels, description = named_format(name)
        return cls(points, labels=labels, origin=description)

    @classmethod
    def from_pmf(cls, pmf: ArrayLike = PAPER_PMF) -> Self:
        """Square QAM whose amplitudes 1, 3, 5, … have the probabilities `pmf`."""
        half = checked_pmf(pmf) / 2
        count, weights = len(half), np.tile(half, 2)
        return cls(square_grid(count), np.outer(weights, weights).ravel(), square_qam_labels(count))

    @classmethod
    def qam(cls, order: int) -> Self:
        """Uniform square QAM. Order 4 is QPSK."""
        count = _amplitudes_of_square_qam(order)
        return cls.from_pmf(np.full(count, 1 / count))

    @classmethod
    def maxwell_boltzmann(cls, *, entropy_bits: float, order: int = 64) -> Self:
        """Shaped square QAM with `entropy_bits` per symbol and polarization."""
        count = _amplitudes_of_square_qam(order)
        require_number("entropy_bits", entropy_bits, 2, math.log2(order), "bits per 2-D symbol")
        return cls.from_pmf(boltzmann_pmf(count, slope_for(count, _qam_entropy_bits, entropy_bits)))

    @property
    def is_four_dimensional(self) -> bool:
        return self.points.shape[1] == 2

    @property
    def rate(self) -> Rate:
        bits = entropy_bits(self.probabilities) / self.points.shape[1]
        return Rate(entropy_bits=bits, rate_bits=bits)

    def sample(self, count: int, rng: np.random.Generator) -> ComplexArray:
        draws = count if self.is_four_dimensional else 2 * count
        return rng.choice(self.points, size=draws, p=self.probabilities).reshape(count, 2)


def _qam_entropy_bits(pmf: RealArray) -> float:
    return 2 * (1 + entropy_bits(pmf))


def _amplitudes_of_square_qam(order: int) -> int:
    require_integer("order", order, 4, 4 * MAX_AMPLITUDES**2)
    count = math.isqrt(order) // 2
    if 4 * count**2 != order:
        raise InputError(f"got {order}; allowed is a square QAM: 4, 16, 36, 64, 256, …", "order")
    return count
