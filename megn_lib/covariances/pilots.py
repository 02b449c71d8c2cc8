"""The moments of a signal whose stream flows around pilots."""

import math
from dataclasses import replace

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.energy import ENERGY_CUMULANT, energy_moments
from megn_lib.covariances.statistics import DOUBLE_DELAY, TAILS, Covariances
from megn_lib.covariances.symbol_moments import SymbolMoments

QPSK = np.exp(0.25j * np.pi * np.arange(1, 8, 2))[:, None]


def with_pilots(data: Covariances, spacing: int | None) -> Covariances:
    """One symbol in `spacing` is random QPSK of mean power, and adds nothing to any moment.

    Moments of two times are exact. For those of three, each symbol is data by chance.
    """
    if spacing is None:
        return data
    share, moments = 1 - 1 / spacing, {}
    for name, values in data.moments.items():
        if name in DOUBLE_DELAY:
            gaps = np.arange(1, len(values) + 1)
            in_stream = gaps - gaps // spacing - 1
            moments[name] = share**3 * values[np.ix_(in_stream, in_stream)]
        else:
            moments[name] = _stretched(values, spacing) * (share if name in TAILS else 1)
    if ENERGY_CUMULANT in moments:
        moments[ENERGY_CUMULANT][0] += 3 * share / spacing * energy_moments(data).energy[0] ** 2
    mixed = data.symbol_moments and SymbolMoments(
        share * data.symbol_moments.products
        + SymbolMoments.of(QPSK, np.full(4, 0.25)).products / spacing
    )
    replicates = tuple(with_pilots(part, spacing) for part in data.replicates)
    return replace(data, moments=moments, symbol_moments=mixed, replicates=replicates)


def _stretched(by_delay: RealArray, spacing: int) -> RealArray:
    """Two data symbols τ apart have ⌊τ/spacing⌋ pilots between them, or one more."""
    delays = np.arange(len(by_delay) + math.ceil((len(by_delay) - 1) / (spacing - 1)))
    pilots, rest = np.divmod(delays, spacing)
    padded = np.append(by_delay, [0, 0])
    with_fewer, with_more = spacing - 1 - rest, np.maximum(rest - 1, 0)
    return (
        with_fewer * padded[delays - pilots] + with_more * padded[delays - pilots - 1]
    ) / spacing
