"""Moments measured on a sequence of symbols."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, RealArray
from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    IMBALANCE,
    SINGLE_DELAY,
    TAILS,
    Covariances,
    Factor,
    zero_moments,
)
from megn_lib.parallel import Progress

REPLICATES = 16
TRIPLE_SYMBOLS = 1 << 20
"""The double-delay moments come from this many symbols at most, spread over the sequence.

They cost a window² per symbol and are worth about 1% of η. Their noise is in the replicates.
"""
CHUNK_SYMBOLS = 1 << 16
MATRIX_ROWS = 2048

Series = dict[Factor, AnyArray]


def estimate_covariances(
    symbols: ComplexArray, max_delay: int, window: int, progress: Progress | None = None
) -> Covariances:
    """Time averages over `symbols` of shape (n, 2), taken as periodic, in O(n log n).

    Delays stop at a quarter of the sequence. Each polarization is scaled to unit power.
    """
    count = len(symbols)
    max_delay = min(max_delay, count // 4)
    scale = np.array([math.sqrt(count / np.sum(np.abs(column) ** 2)) for column in symbols.T])
    reach = max(max_delay, 2 * window)

    def average(measure: Callable[[Series, int], dict[str, RealArray]], times: range) -> dict:
        total: dict[str, RealArray] = {}
        step = max(CHUNK_SYMBOLS, 4 * reach)
        for start in times[::step]:
            length = min(step, times.stop - start)
            piece = symbols.take(np.arange(start, start + length + reach), axis=0, mode="wrap")
            for name, value in measure(_series(piece * scale), length).items():
                total[name] = total.get(name, 0) + value / len(times)
        return total

    parts = []
    edges = np.linspace(0, count, REPLICATES + 1).astype(int).tolist()
    for start, stop in pairwise(edges):
        times = range(start, stop)
        few = times[: TRIPLE_SYMBOLS // REPLICATES]
        moments = zero_moments(max_delay, window)
        moments |= average(lambda series, n: _single_delay_sums(series, n, max_delay), times)
        moments |= average(lambda series, n: _tail_sums(series, n, max_delay), few)
        moments |= average(lambda series, n: _double_delay_sums(series, n, window), few)
        parts.append(moments)
        if progress:
            progress(stop / count)
    mean = {
        name: np.average([part[name] for part in parts], axis=0, weights=np.diff(edges))
        for name in parts[0]
    }
    replicates = tuple(Covariances(part, complete=False) for part in parts)
    return Covariances(mean, complete=False, replicates=replicates)


def _series(symbols: ComplexArray) -> Series:
    series: Series = {}
    for polarization, column in enumerate(symbols.T):
        series[Factor(False, polarization)] = column.real**2 + column.imag**2 - 1
        series[Factor(True, polarization)] = column**2
    return series


def _both_polarizations(series: Series) -> tuple[Series, Series]:
    return series, {factor.swapped(): values for factor, values in series.items()}


def _spectrum(values: AnyArray, size: int) -> ComplexArray:
    """One row for a real series and two for a complex one, so that Re(u·v*) is a sum of rows."""
    rows = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    return fft.rfft(np.array(rows), size)


def _correlation(early: AnyArray, late: AnyArray, size: int, max_delay: int) -> RealArray:
    """Σ Re early(t)·late(t + τ)*."""
    if not (np.iscomplexobj(early) and np.iscomplexobj(late)):
        early, late = early.real, late.real
    cross = _spectrum(early, size).conj() * _spectrum(late, size)
    return fft.irfft(cross.sum(axis=0), size)[: max_delay + 1]


def _single_delay_sums(series: Series, count: int, max_delay: int) -> dict[str, RealArray]:
    size = fft.next_fast_len(count + max_delay, real=True)

    @cache
    def spectrum(factors: frozenset[tuple[Factor, int]], length: int) -> ComplexArray:
        values = math.prod(series[factor][:length] ** power for factor, power in factors)
        return _spectrum(np.asarray(values), size)

    def both_directions(*sides: tuple[Factor, ...]) -> RealArray:
        one, other = (frozenset((f, side.count(f)) for f in side) for side in sides)
        cross = spectrum(one, count).conj() * spectrum(other, count + max_delay)
        cross += spectrum(other, count).conj() * spectrum(one, count + max_delay)
        values = fft.irfft(cross.sum(axis=0), size)[: max_delay + 1] / 2
        if sides[1][0].squared:
            values[0] = 0
        return values

    on_x, on_y = {}, {}
    for name, (early, late) in SINGLE_DELAY.items():
        on_x[name] = both_directions(early, (late,))
        on_y[name] = both_directions(tuple(f.swapped() for f in early), (late.swapped(),))
    means = {name: (on_x[name] + on_y[name]) / 2 for name in SINGLE_DELAY}
    return means | {name: (on_x[of] - on_y[of]) / 2 for name, of in IMBALANCE.items()}


def _tail_sums(series: Series, count: int, max_delay: int) -> dict[str, RealArray]:
    """A running sum of the middle factor turns the sum over its place into two correlations."""
    size = fft.next_fast_len(count + max_delay, real=True)

    def over_the_middle(view: Series, factors: tuple[Factor, ...]) -> RealArray:
        first, middle, last = (view[factor][: count + max_delay] for factor in factors)
        if factors[0].squared:
            middle = middle.conj()  # the second z of the two
        through = np.cumsum(middle)
        before = through - middle
        ahead = _correlation(first[:count], last * before.conj(), size, max_delay)
        behind = _correlation((first * through)[:count], last, size, max_delay)
        return ahead - behind

    places = np.maximum(np.arange(max_delay + 1) - 1, 0)
    sums = {}
    for name, (end, centre, _) in TAILS.items():
        orders = {DOUBLE_DELAY[end][::-1], DOUBLE_DELAY[centre], DOUBLE_DELAY[end]}
        total = np.mean(
            [
                over_the_middle(view, order)
                for view in _both_polarizations(series)
                for order in sorted(orders)
            ],
            axis=0,
        )
        sums[name] = np.divide(total, places, out=np.zeros_like(total), where=places > 0)
    return sums


def _double_delay_sums(series: Series, count: int, window: int) -> dict[str, RealArray]:
    """Σ first(t − a)·middle(t)·last(t + b) is a product of two Hankel matrices."""
    sums = {name: np.zeros((window, window)) for name in DOUBLE_DELAY}
    if window == 0:
        return sums
    single = {f: v.astype(np.complex64 if f.squared else np.float32) for f, v in series.items()}
    for start in range(0, count, MATRIX_ROWS):
        rows = min(MATRIX_ROWS, count - start)
        hankel = {
            factor: sliding_window_view(values[start : start + rows + 2 * window], rows)
            for factor, values in single.items()
        }
        for view in _both_polarizations(hankel):
            for name, factors in DOUBLE_DELAY.items():
                forwards = _triple_products(view, factors, window)
                symmetric = factors == factors[::-1]
                backwards = forwards if symmetric else _triple_products(view, factors[::-1], window)
                sums[name] += (forwards + backwards.T) / 4
    return sums


def _triple_products(hankel: Series, factors: tuple[Factor, ...], window: int) -> RealArray:
    first, middle, last = (hankel[factor] for factor in factors)
    first, middle, last = first[window - 1 :: -1], middle[window], last[window + 1 :]
    if factors[1].squared and factors[0].squared:
        left, right = (first * middle.conj()).real, last
    elif factors[1].squared:
        left, right = first, (last * middle.conj()).real
    else:
        left, right = first * middle, last
    # Viewed as pairs of floats, complex rows give Re(u·v*) in one real product.
    left, right = (np.ascontiguousarray(side).view(np.float32) for side in (left, right))
    return left @ right.T
