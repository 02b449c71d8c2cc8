"""What every generated signal offers, and the checks on its probabilities."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError, require_integer, require_number

PAPER_PMF = (0.4, 0.3, 0.2, 0.1)
MAX_AMPLITUDES = 64
SQUARE_ORDERS = {4 * count**2: count for count in range(1, MAX_AMPLITUDES + 1)}
"""The amplitudes of each square QAM."""
PROBABILITY_SUM_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Rate:
    """What a signal carries without noise, in bits per symbol and polarization, signs included.

    Attributes
    ----------
    entropy_bits : float
        The entropy of one symbol.
    rate_bits : float
        The data that the shaper maps to it.
    """

    entropy_bits: float
    rate_bits: float

    @property
    def loss_bits(self) -> float:
        """The rate loss: the entropy less the rate."""
        return self.entropy_bits - self.rate_bits


class Source(ABC):
    """A random process of dual-polarization symbols with E|a|² = 1."""

    @property
    def period_symbols(self) -> int:
        """The fewest symbols that hold a whole number of independent blocks."""
        return 1

    @property
    def rate(self) -> Rate | None:
        """The entropy and the rate, or None if they are not finite."""
        return None

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> ComplexArray:
        """Draw symbols, starting at a block boundary.

        Parameters
        ----------
        count : int
            The number of time slots.
        rng : numpy.random.Generator

        Returns
        -------
        complex array of shape (count, 2)
            x and y, with E|a|² = 1 on average over the two.
        """


def unit_power_columns(parameter: str, values: ArrayLike) -> ComplexArray:
    """`values` as one column per polarization, scaled to a mean |a|² of 1."""
    try:
        columns = np.array(values, dtype=complex, ndmin=1, order="C")
    except (TypeError, ValueError):
        raise InputError("allowed is an array of complex numbers", parameter) from None
    if columns.ndim == 1:
        columns = columns[:, None]
    elif columns.ndim == 2 and len(columns) <= 2 < columns.shape[1]:
        columns = np.ascontiguousarray(columns.T)
    if columns.ndim != 2 or columns.shape[1] > 2 or columns.size == 0:
        raise InputError(
            f"got shape {np.shape(values)}; allowed are (n,), (n, 2) and (2, n)", parameter
        )
    if columns.shape[1] == 2 and not np.iscomplexobj(values):
        raise InputError(
            "two real columns could be I and Q, or two polarizations; pass complex numbers",
            parameter,
        )
    parts = columns.view(float)
    peak = max(parts.max(), -parts.min())
    if not np.isfinite(peak):
        row = np.isfinite(columns).all(axis=1).argmin()
        raise InputError(f"row {row + 1} is NaN or infinite", parameter)
    if peak == 0:
        raise InputError("every value is zero", parameter)
    parts /= peak  # first, so that squaring cannot overflow
    parts /= math.sqrt(np.einsum("ij,ij->i", parts, parts).sum() / columns.size)
    return columns


def checked_probabilities(parameter: str, values: ArrayLike) -> RealArray:
    try:
        probabilities = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"got {values!r}; allowed is a list of numbers", parameter) from None
    shown = np.array2string(probabilities, separator=", ", threshold=12)
    if probabilities.ndim != 1 or not np.all(probabilities >= 0):
        raise InputError(f"got {shown}; allowed is a list of numbers from 0 to 1", parameter)
    total = probabilities.sum()
    if abs(total - 1) > PROBABILITY_SUM_TOLERANCE * (1 + 1e-9):
        raise InputError(f"{shown} sums to {total:.6g}; probabilities must sum to 1", parameter)
    return probabilities / total


def checked_pmf(values: ArrayLike) -> RealArray:
    """The probabilities of the amplitudes 1, 3, 5, …"""
    pmf = checked_probabilities("pmf", values)
    if len(pmf) > MAX_AMPLITUDES:
        raise InputError(f"got {len(pmf)} amplitudes; allowed are at most {MAX_AMPLITUDES}", "pmf")
    return pmf


def falling_pmf(count: int) -> tuple[float, ...]:
    """Probabilities that fall in equal steps. For 64QAM they are the paper's."""
    return tuple(2 * (count - i) / (count * (count + 1)) for i in range(count))


def amplitudes_of_square_qam(order: int) -> int:
    require_integer("order", order, 4, max(SQUARE_ORDERS))
    if order not in SQUARE_ORDERS:
        raise InputError(f"got {order}; allowed is a square QAM: 4, 16, 36, 64, 256, …", "order")
    return SQUARE_ORDERS[order]


def require_room(parameter: str, bits: float, count: int) -> None:
    """Refuse an `entropy_bits` or `bits_per_amplitude` beyond `count` amplitudes."""
    require_integer("amplitudes", count, 1, MAX_AMPLITUDES)
    signs, scale = (2, 2) if parameter == "entropy_bits" else (0, 1)
    unit = "bits per 2-D symbol" if signs else "bits per amplitude"
    require_number(parameter, bits, signs, signs + scale * math.log2(MAX_AMPLITUDES), unit)
    if bits > (most := signs + scale * math.log2(count)) + 1e-12:
        enough = 2 ** math.ceil((bits - signs) / scale)
        raise InputError(
            f"got {bits:g}, but {4 * count**2}QAM holds at most {most:.4g} {unit}. Take a larger "
            f"alphabet: `--modulation {4 * enough**2}qam`, `order: {4 * enough**2}` in a config, "
            f"or {enough} amplitudes in Python",
            parameter,
        )


def qam_entropy_bits(pmf: RealArray) -> float:
    """Of a 2-D symbol whose amplitudes have this `pmf`."""
    return 2 * (1 + entropy_bits(pmf))


def amplitudes(count: int) -> RealArray:
    return np.arange(1.0, 2 * count, 2)


def signed_amplitudes(count: int) -> RealArray:
    """−1, −3, … and then 1, 3, …"""
    return np.concatenate([-amplitudes(count), amplitudes(count)])


def entropy_bits(probabilities: RealArray) -> float:
    used = probabilities[probabilities > 0]
    return float(-(used * np.log2(used)).sum()) + 0.0
