"""Symbols that are independent from one time slot to the next."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError, require_integer
from megn_lib.signals.boltzmann import boltzmann_pmf, slope_for
from megn_lib.signals.labels import checked_labels, square_qam_labels
from megn_lib.signals.names import named_format, square_grid
from megn_lib.signals.source import (
    PAPER_PMF,
    Rate,
    Source,
    amplitudes_of_square_qam,
    checked_pmf,
    checked_probabilities,
    entropy_bits,
    qam_entropy_bits,
    require_room,
    unit_power_columns,
)

MAX_POINTS = 1 << 20


@dataclass(frozen=True)
class Gaussian(Source):
    """Circular Gaussian symbols, for which the GN model is exact. Their rate is log₂(1 + SNR).

    Examples
    --------
    >>> Gaussian().sample(5, np.random.default_rng(0)).shape
    (5, 2)
    """

    def sample(self, count: int, rng: np.random.Generator) -> ComplexArray:
        return (rng.standard_normal((count, 4)) / math.sqrt(2)).view(complex)


@dataclass(frozen=True, eq=False, init=False)
class Constellation(Source):
    """Symbols drawn independently from the points of any 2-D or 4-D format.

    Parameters
    ----------
    points : complex array of shape (m,) or (m, 2)
        At any scale. The first shape is drawn for each polarization independently. The second
        holds x and y of a 4-D format.
    probabilities : array of shape (m,), optional
        Uniform by default.
    labels : array, optional
        Each point's bits, as a whole number, a string such as "0110" or a row of 0 and 1. With
        them the achievable rate is the bit-wise GMI, and without them it is symbol-wise.
    origin : str, optional
        Where the points come from. Answers repeat it.

    Attributes
    ----------
    points : complex array of shape (m, 1) or (m, 2)
        Scaled to a mean energy of 1 per polarization.
    probabilities : array of shape (m,)
    labels : array of shape (m, bits), or None
    origin : str or None

    Raises
    ------
    InputError
        If a shape does not fit, a point is not finite, the probabilities do not sum to 1, or two
        points share a label.

    Examples
    --------
    >>> Constellation([1, 1j, -1, -1j], labels=["00", "01", "11", "10"]).rate.rate_bits
    2.0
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
        columns /= math.sqrt(power)
        bits = None if labels is None else checked_labels(labels, len(columns))
        vars(self).update(points=columns, probabilities=weights, labels=bits, origin=origin)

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
            Square QAM, and PSK with a power of two of points, have Gray labels. 8QAM and cross QAM
            have the usual quasi-Gray ones.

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
        """Square QAM with Gray labels, and I and Q shaped alike.

        Parameters
        ----------
        pmf : sequence of float, default (0.4, 0.3, 0.2, 0.1)
            The probabilities of the amplitudes 1, 3, 5, …

        Returns
        -------
        Constellation

        Raises
        ------
        InputError
            If `pmf` is not up to 64 probabilities that sum to 1.

        Examples
        --------
        >>> len(Constellation.from_pmf([0.7, 0.3]).points)
        16
        """
        half = checked_pmf(pmf) / 2
        count, weights = len(half), np.tile(half, 2)
        return cls(square_grid(count), np.outer(weights, weights).ravel(), square_qam_labels(count))

    @classmethod
    def qam(cls, order: int) -> Self:
        """Uniform square QAM with Gray labels. `named` also has the formats that are not square.

        Parameters
        ----------
        order : int
            The number of points: 4 (QPSK), 16, 36, 64, … up to 16,384.

        Returns
        -------
        Constellation

        Raises
        ------
        InputError
            If `order` is not the square of an even number.

        Examples
        --------
        >>> Constellation.qam(64).rate.rate_bits
        6.0
        """
        count = amplitudes_of_square_qam(order)
        return cls.from_pmf(np.full(count, 1 / count))

    @classmethod
    def maxwell_boltzmann(cls, *, entropy_bits: float, order: int = 64) -> Self:
        """Square QAM with Gray labels, whose probabilities fall exponentially with the energy.

        Parameters
        ----------
        entropy_bits : float
            Per symbol and polarization, from 2 to log₂(`order`).
        order : int, default 64
            As for `qam`.

        Returns
        -------
        Constellation

        Raises
        ------
        InputError
            If `order` is no square QAM, or cannot have that entropy.

        Examples
        --------
        >>> round(Constellation.maxwell_boltzmann(entropy_bits=5.5).rate.rate_bits, 6)
        5.5
        """
        count = amplitudes_of_square_qam(order)
        require_room("entropy_bits", entropy_bits, count)
        return cls.from_pmf(boltzmann_pmf(count, slope_for(count, qam_entropy_bits, entropy_bits)))

    @property
    def is_four_dimensional(self) -> bool:
        """Whether x and y are drawn together."""
        return self.points.shape[1] == 2

    @property
    def rate(self) -> Rate:
        bits = entropy_bits(self.probabilities) / self.points.shape[1]
        return Rate(entropy_bits=bits, rate_bits=bits)

    def sample(self, count: int, rng: np.random.Generator) -> ComplexArray:
        draws = count if self.is_four_dimensional else 2 * count
        return rng.choice(self.points, size=draws, p=self.probabilities).reshape(count, 2)
