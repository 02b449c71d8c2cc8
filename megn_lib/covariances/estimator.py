"""Moments measured on a sequence of symbols."""

import math
from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import chain, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import AnyArray, ComplexArray, RealArray
from megn_lib.covariances.energy import ENERGY_CUMULANT
from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    DX,
    DY,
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
CHUNK_SYMBOLS = 1 << 15
MATRIX_ROWS = 2048

Series = dict[Factor, AnyArray]


def estimate_covariances(
    symbols: ComplexArray, max_delay: int, window: int, progress: Progress | None = None
) -> Covariances:
    """Time averages over `symbols` of shape (n, 2), taken as periodic, in O(n log n).

    Delays stop at a quarter of the sequence. Each polarization is scaled to unit power.
    """
    keep_freed_memory()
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
    replicates = tuple(Covariances(_with_cumulant(part), complete=False) for part in parts)
    return Covariances(_with_cumulant(mean), complete=False, replicates=replicates)


def _with_cumulant(moments: dict[str, RealArray]) -> dict[str, RealArray]:
    """Until here the cumulant's place holds E[ε₀²·ε_τ²], as only that can be averaged."""
    energy = (moments["x_x"] + moments["x_y"]) / 2
    return moments | {ENERGY_CUMULANT: moments[ENERGY_CUMULANT] - energy[0] ** 2 - 2 * energy**2}


def _series(symbols: ComplexArray) -> Series:
    series: Series = {}
    for polarization, column in enumerate(symbols.T):
        series[Factor(False, polarization)] = column.real**2 + column.imag**2 - 1
        series[Factor(True, polarization)] = column**2
    return series


def _in_single_precision(series: Series) -> Series:
    """Twice as fast, and its rounding is far below any estimate's noise."""
    return {f: v.astype(np.complex64 if f.squared else np.float32) for f, v in series.items()}


def _both_polarizations(series: Series) -> tuple[Series, Series]:
    return series, {factor.swapped(): values for factor, values in series.items()}


def _correlations(pairs: Sequence[tuple[AnyArray, AnyArray]], max_delay: int) -> RealArray:
    """For each pair, Σ Re early(t)·late(t + τ)* over the times of `early`.

    Each array is transformed once, and all in one call, which lets the FFT vectorise.
    """
    rows: list[RealArray] = []
    rows_of: dict[int, slice] = {}
    for values in chain.from_iterable(pairs):
        if id(values) not in rows_of:
            parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
            rows_of[id(values)] = slice(len(rows), len(rows) + len(parts))
            rows += parts
    size = fft.next_fast_len(max(map(len, rows)), real=True)
    padded = np.zeros((len(rows), size), dtype=rows[0].dtype)
    for row, values in zip(padded, rows, strict=True):
        row[: len(values)] = values
    spectra = fft.rfft(padded)
    # Where only one of a pair is complex, `map` stops after the real parts, as it should.
    cross = [
        sum(map(np.multiply, spectra[rows_of[id(early)]].conj(), spectra[rows_of[id(late)]]))
        for early, late in pairs
    ]
    return fft.irfft(np.array(cross), size)[:, : max_delay + 1].astype(float)


def _single_delay_sums(series: Series, count: int, max_delay: int) -> dict[str, RealArray]:
    single = _in_single_precision(series)

    @cache
    def product(factors: tuple[Factor, ...], length: int) -> AnyArray:
        return reduce(np.multiply, (single[factor][:length] for factor in factors))

    pairs = []
    for early, late in SINGLE_DELAY.values():
        for rename in (lambda factor: factor, Factor.swapped):
            one, other = tuple(sorted(map(rename, early))), (rename(late),)
            pairs += [
                (product(first, count), product(second, count + max_delay))
                for first, second in ((one, other), (other, one))
            ]
    slot_squared = ((single[DX] + single[DY])[: count + max_delay] / 2) ** 2
    correlations = _correlations([*pairs, (slot_squared[:count], slot_squared)], max_delay)
    # Indexed [moment, polarization, direction of time, delay].
    sums = correlations[:-1].reshape(len(SINGLE_DELAY), 2, 2, -1)
    sums[[late.squared for _, late in SINGLE_DELAY.values()], ..., 0] = 0
    by_name = dict(zip(SINGLE_DELAY, sums.mean(axis=2), strict=True))
    means = {name: (on_x + on_y) / 2 for name, (on_x, on_y) in by_name.items()}
    means[ENERGY_CUMULANT] = correlations[-1]
    return means | {name: (by_name[of][0] - by_name[of][1]) / 2 for name, of in IMBALANCE.items()}


def _tail_sums(series: Series, count: int, max_delay: int) -> dict[str, RealArray]:
    """A running sum of the middle factor turns the sum over its place into two correlations."""
    places = np.maximum(np.arange(max_delay + 1) - 1, 0)
    sums = {}
    for name, (end, centre, _) in TAILS.items():
        orders = sorted({DOUBLE_DELAY[end][::-1], DOUBLE_DELAY[centre], DOUBLE_DELAY[end]})
        pairs = []
        for view in _both_polarizations(series):
            for factors in orders:
                first, middle, last = (view[factor][: count + max_delay] for factor in factors)
                if factors[0].squared:
                    middle = middle.conj()  # the second z of the two
                through = np.cumsum(middle)
                before = through - middle
                pairs += [(first[:count], last * before.conj()), (-(first * through)[:count], last)]
        total = 2 * _correlations(pairs, max_delay).mean(axis=0)
        sums[name] = np.divide(total, places, out=np.zeros_like(total), where=places > 0)
    return sums


def _double_delay_sums(series: Series, count: int, window: int) -> dict[str, RealArray]:
    """Σ first(t − a)·middle(t)·last(t + b) is a product of two Hankel matrices."""
    sums: dict[str, RealArray] = {name: np.zeros((window, window)) for name in DOUBLE_DELAY}
    if window == 0:
        return sums
    single = _in_single_precision(series)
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
