"""Moments by listing every sequence, and by plain time averages."""

import itertools

import numpy as np

from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    IMBALANCE,
    SINGLE_DELAY,
    TAILS,
    Covariances,
)


def orderings(composition):
    """Every distinct ordering of the amplitudes, one per row."""
    if not any(composition):
        return np.zeros((1, 0), dtype=int)
    rows = []
    for index in np.flatnonzero(composition):
        rest = orderings([count - (i == index) for i, count in enumerate(composition)])
        rows.append(np.column_stack([np.full(len(rest), 2 * index + 1), rest]))
    return np.concatenate(rows)


def energy_moment(blocks, mapping, slots):
    """E[Π |a|²] over `slots` of (time, polarization), for streams of equally likely `blocks`.

    It is averaged over the block phase and over swapping the polarizations.
    """
    energy, length = blocks**2 / np.mean(2 * blocks**2), blocks.shape[1]
    total = 0
    for shift, swap in itertools.product(range(length), (0, 1)):
        for quadratures in itertools.product((0, 1), repeat=len(slots)):
            by_block = {}
            for (time, polarization), quadrature in zip(slots, quadratures, strict=True):
                stream, place = divmod(2 * (polarization ^ swap) + quadrature, mapping)
                block, position = divmod((time + shift) * mapping + place, length)
                by_block.setdefault((stream, block), []).append(position)
            total += np.prod(
                [energy[:, places].prod(axis=1).mean() for places in by_block.values()]
            )
    return total / (2 * length)


def time_averages(symbols, max_delay, window):
    """The definitions of the moments, one delay at a time, on periodic `symbols`.

    A leading axis, if there is one, lists equally likely sequences.
    """
    symbols = symbols / np.sqrt(np.mean(np.abs(symbols.reshape(-1, 2)) ** 2, axis=0))

    def on(swap, factors, times):
        results = []
        for direction in (1, -1):
            product, conjugate = 1, False
            for factor, time in zip(factors, times, strict=True):
                a = np.roll(symbols[..., factor.polarization ^ swap], -direction * time, axis=-1)
                if factor.squared:
                    product, conjugate = product * (a.conj() if conjugate else a) ** 2, True
                else:
                    product = product * (np.abs(a) ** 2 - 1)
            results.append(np.mean(product).real)
        return np.mean(results)

    def mean(factors, times):
        return (on(0, factors, times) + on(1, factors, times)) / 2

    moments, by_polarization = {}, {}
    for name, (early, late) in SINGLE_DELAY.items():
        values = np.array(
            [
                [on(swap, [*early, late], [0] * len(early) + [tau]) for tau in range(max_delay + 1)]
                for swap in (0, 1)
            ]
        )
        values[:, 0] *= not late.squared
        moments[name], by_polarization[name] = values.mean(axis=0), values
    for name, of in IMBALANCE.items():
        moments[name] = (by_polarization[of][0] - by_polarization[of][1]) / 2
    gaps = range(1, window + 1)
    for name, factors in DOUBLE_DELAY.items():
        moments[name] = np.array([[mean(factors, [0, a, a + b]) for b in gaps] for a in gaps])
    for name, members in TAILS.items():
        moments[name] = np.zeros(max_delay + 1)
        for extent in range(2, max_delay + 1):
            middles = range(1, extent)
            moments[name][extent] = np.mean(
                [mean(DOUBLE_DELAY[m], [0, a, extent]) for m in members for a in middles]
            )
    return Covariances(moments)
