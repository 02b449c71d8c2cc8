"""Carrier phase recovery from pilots. They have a constant energy, so θ is the mean of their U."""

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.energy import EnergyMoments
from megn_lib.model.tracker.lags import added, convolved, resized
from megn_lib.model.tracker.self_phase import CONSTANT_ENERGY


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


def seen_by_pilots(
    eta: float,
    covariance: RealArray,
    moments: EnergyMoments,
    responses: list[tuple[float, RealArray]],
    spacing: int,
) -> tuple[float, RealArray]:
    """η of the data symbols and the phase's covariance at the pilots, from those of all symbols.

    `responses` are the weighted phases by lag that the channel's own energy causes.
    """
    variance, skew = moments.energy[0], moments.energy_skew[0]
    by_timing, by_skew, squared_slope = added(np.zeros(1)), added(np.zeros(1)), 0.0
    for weight, response in responses if variance > CONSTANT_ENERGY else ():
        # The energies that turn a symbol are missing at the pilots' times, and not at random ones.
        at_pilots = np.where(np.arange(len(response)) % spacing, 0, response)
        missing = convolved(response / spacing - at_pilots, response)
        by_timing = added(by_timing, weight * variance / (1 - 1 / spacing) * missing)
        slope = convolved(response, moments.energy)[0] / variance
        by_skew = added(by_skew, weight * slope * (skew - variance**2) * response)
        squared_slope += weight * slope**2
    # U is (1 + ε) times the phase, and the phase rises with ε at that slope. A pilot has ε = 0.
    seen = added(covariance, by_timing, -by_skew)
    of_squares = 2 * (1 - variance) * skew + moments.cumulant[0] + variance**3
    beyond_linear = squared_slope * of_squares
    unrelated = covariance[0] - beyond_linear - squared_slope * variance
    rest_of_eta = eta - squared_slope * (variance + skew - variance**2)
    seen[0] = covariance[0] + by_timing[0] - beyond_linear
    seen[0] -= variance * (unrelated - rest_of_eta / 4) / (3 / 4 + variance)
    return eta - by_timing[0] / (spacing - 1), seen


def pilot_tracked_eta(eta: float, seen: RealArray, window: int, spacing: int) -> float:
    """From what `seen_by_pilots` gives."""
    to_symbol, among = pilot_weights(window, spacing)
    followed, estimate = (float(w @ resized(seen, len(w))) for w in (to_symbol, among))
    return max(eta - 2 * followed + estimate, 0.0)
