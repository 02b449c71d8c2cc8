"""Sequences of whole numbers that stand for the points of a constellation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.signals.iid import Constellation
from megn_lib.signals.inspection.oversampling import AS_SENT
from megn_lib.signals.labels import gray_labels

HOW_TO_LOOK_UP = (
    "name the points with `--modulation` or `--constellation` (`modulation` or `constellation` in "
    "a config, `constellation` in Python)"
)


def refuse_indices(values: ArrayLike) -> None:
    """Symbols have signs. Whole numbers without any are indices, bits or a converter's codes."""
    numbers = _whole_and_unsigned(values)
    if numbers is None or np.all(np.atleast_1d(values)[0] == values):
        return  # a constant has a fault of its own
    low, high = int(numbers.min()), int(numbers.max())
    if high == 1:
        problem = "the values are bits or booleans, not symbols. Map them to symbols first"
    elif np.all(numbers % 2):
        problem = f"the values are amplitudes from {low} to {high}, not symbols. Give them signs"
    else:
        problem = (
            f"the values are whole numbers from {low:,} to {high:,}: indices, not symbols. To look "
            f"them up, {HOW_TO_LOOK_UP}. If they are levels or a converter's codes, centre them"
        )
    raise InputError(f"{problem}, or {AS_SENT}", "symbols")


def looked_up(values: ArrayLike, constellation: Constellation) -> tuple[ComplexArray, str, bool]:
    """The points that `values` stand for, how they were numbered, and whether that is in doubt."""
    indices, base = _indices(values, constellation.points)
    counts = np.bincount(indices.ravel(), minlength=len(constellation.points))
    orders = _orders(constellation)
    fitting = [order for order, points in orders.items() if _explains(counts, points)]
    order = (fitting or list(orders))[0]
    how = f"looked up in {len(counts):,} points, numbered from {base} {order}"
    return orders[order][indices].reshape(len(indices), -1), how, not fitting


def _whole_and_unsigned(values: ArrayLike) -> AnyArray | None:
    try:
        array = np.atleast_1d(values)
    except ValueError:
        return None
    if array.dtype.kind not in "biufc" or not array.size:
        return None
    for part in (array.flat[:256], array):  # the start settles it for nearly all symbols
        numbers = np.stack([part.real, part.imag]) if np.iscomplexobj(part) else part
        if not np.all((numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers))):
            return None
    return numbers


def _indices(values: ArrayLike, points: ComplexArray) -> tuple[IntArray, int]:
    """Indices from 0, with a row per time slot, and the number that they were counted from."""
    if _whole_and_unsigned(values) is None or np.iscomplex(values).any():
        raise InputError(
            "a constellation to look indices up in was given, but the values are not whole "
            "numbers from 0 or 1 up. If they are symbols already, leave the constellation out",
            "symbols",
        )
    indices = np.atleast_2d(np.asarray(values).real).astype(np.int64)
    indices = indices.T if len(indices) < indices.shape[1] else indices
    size, low, high = len(points), int(indices.min()), int(indices.max())
    if indices.ndim > 2 or indices.shape[1] * points.shape[1] > 2:
        expected = "one column" if points.shape[1] == 2 else "one column per polarization"
        raise InputError(f"got indices of shape {indices.shape}; expected is {expected}", "symbols")
    base = int(low > 0)
    # Shaping may leave the outermost points unused, but not half of the numbers.
    if (low > 0) != (high == size) or not size / 2 <= high - base < size:
        raise InputError(
            f"the indices run from {low:,} to {high:,}, but those of {size:,} points would "
            f"run from 0 to {size - 1:,} or from 1 to {size:,}; check the constellation",
            "symbols",
        )
    return indices - base, base


def _orders(constellation: Constellation) -> dict[str, ComplexArray]:
    """The ways in which people number points, the likeliest first."""
    points, labels = constellation.points, constellation.labels
    orders = {} if labels is None else {"by their bit labels": points[_rising(labels)]}
    orders["in the constellation's order"] = points
    rising = points[_rising(np.ascontiguousarray(points).view(float).round(9))]
    orders["by rising I, then Q"] = rising
    side = math.isqrt(len(points))
    if side**2 == len(points) and side.bit_count() == 1:
        levels = _rising(gray_labels(side))
        orders["by Gray codes of rising I and Q"] = rising[np.add.outer(side * levels, levels).flat]
    return orders


def _rising(rows: AnyArray) -> IntArray:
    return np.lexsort(rows.T[::-1])


def _explains(counts: IntArray, points: ComplexArray) -> bool:
    """Whether the indices are uniform, or this order makes them a shaped signal of zero mean."""
    total, size = counts.sum(), len(counts)
    shares: RealArray = counts / total
    chi_squared = total * size * np.sum((shares - 1 / size) ** 2)
    if chi_squared < size + 8 * math.sqrt(2 * size):
        return True
    energies = np.mean(np.abs(points) ** 2, axis=1)
    uniform, energy = energies.mean(), shares @ energies
    least = np.sort(shares)[::-1] @ np.sort(energies)
    is_centred = np.abs(shares @ points).max() < 0.02 + 5 * math.sqrt(energy / total)
    return bool(is_centred and energy - least <= 0.1 * (uniform - least) + 1e-9)
