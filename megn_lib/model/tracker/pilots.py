"""Carrier phase recovery from pilots. They have a constant energy, so θ is the mean of their U."""

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.model.tracker.lags import added, convolved, resized


def pilot_weights(window: int, spacing: int) -> tuple[RealArray, RealArray]:
    """By |lag|: what averages over a data symbol's pilots, and over the pairs of them."""
    half, places = window // 2, np.arange(1, spacing)
    counts = (places + half) // spacing + (half - places) // spacing + 1
    by_place = np.append(0, 1 / counts) / (spacing - 1)
    lags, apart = np.arange(half + 1), np.arange(counts.max())
    to_symbol = by_place[lags % spacing] + by_place[-lags % spacing]
    among = np.zeros(apart[-1] * spacing + 1)
    pairs = np.maximum(counts[:, None] - apart, 0) / counts[:, None] ** 2
    among[::spacing] = pairs.mean(axis=0) * np.where(apart, 2, 1)
    return to_symbol, among


def pilot_tracked_eta(
    eta: float,
    covariance: RealArray,
    energy_variance: float,
    responses: list[tuple[float, RealArray]],
    window: int,
    spacing: int,
) -> float:
    """η of the data symbols, from η and the phase's `covariance` over all symbols.

    `responses` are the weighted phases by lag that the channel's own energy causes.
    """
    # The energies that turn a symbol are missing at the pilots' times, and not at random ones.
    by_timing: RealArray = np.zeros(1)
    for weight, response in responses:
        at_pilots = np.where(np.arange(len(response)) % spacing, 0, response)
        missing = convolved(response / spacing - at_pilots, response)
        by_timing = added(by_timing, weight * energy_variance / (1 - 1 / spacing) * missing)
    seen = added(covariance, by_timing)
    # U is the phase times the symbol's own energy, which does not vary in a pilot.
    seen[0] -= energy_variance * (covariance[0] - eta / 4) / (3 / 4 + energy_variance)
    to_symbol, among = pilot_weights(window, spacing)
    followed, estimate = (float(w @ resized(seen, len(w))) for w in (to_symbol, among))
    return max(eta - by_timing[0] / (spacing - 1) - 2 * followed + estimate, 0.0)
