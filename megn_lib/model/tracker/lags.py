"""Even functions of a lag. Each is held for the lags from 0, and is zero beyond its end."""

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, RealArray


def resized(values: RealArray, count: int) -> RealArray:
    """Cut or padded to `count` lags."""
    result = np.zeros(count)
    result[: len(values)] = values[:count]
    return result


def added(*terms: RealArray) -> RealArray:
    total = np.zeros(max(map(len, terms)))
    for term in terms:
        total[: len(term)] += term
    return total


def convolved(*factors: RealArray) -> RealArray:
    count = sum(len(factor) - 1 for factor in factors) + 1
    size = fft.next_fast_len(2 * count - 1, real=True)
    spectra = fft.rfft(np.array([to_ring(factor, size) for factor in factors])).real
    return fft.irfft(spectra.prod(axis=0), size)[:count]


def to_ring(values: RealArray, size: int) -> RealArray:
    """Both signs of the lag in the order of an FFT, as far as they fit."""
    values = values[: (size + 1) // 2]
    ring = resized(values, size)
    ring[size - len(values) + 1 :] = values[:0:-1]
    return ring


def from_ring(ring: RealArray) -> RealArray:
    """The even part."""
    lags = np.arange((len(ring) + 1) // 2)
    return (ring[lags] + ring[-lags]) / 2


def recentred(rows: AnyArray, reach: int) -> AnyArray:
    """Centred rows, cut or padded to the lags from −`reach` to `reach`."""
    middle = rows.shape[-1] // 2
    kept = min(middle, reach)
    result = np.zeros((*rows.shape[:-1], 2 * reach + 1), dtype=rows.dtype)
    result[..., reach - kept : reach + kept + 1] = rows[..., middle - kept : middle + kept + 1]
    return result
