"""Carrier phase recovery that knows every symbol; docs/theory/tracker.md derives it.

The tracker turns symbol n back by θ = Ū/W. Ū is the mean of U, and W that of the energy, over
the ⌊window/2⌋ symbols on either side of n. W is expanded to second order about 1.
"""

import numpy as np

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.covariances.energy import EnergyMoments
from megn_lib.covariances.statistics import Covariances
from megn_lib.model.tracker.lags import recentred, resized
from megn_lib.model.tracker.phase_noise import PhaseNoise


class _Window:
    """Functions of a lag come centred: over ±2·half if they are to be smoothed, else ±half."""

    def __init__(self, window: int) -> None:
        self.half = half = window // 2
        self.weights = np.full(2 * half + 1, 1 / (2 * half))
        self.weights[half] = 0

    def inside(self, values: AnyArray) -> AnyArray:
        return values[..., self.half : 3 * self.half + 1]

    def smoothed(self, values: AnyArray) -> AnyArray:
        """The mean over the window around each lag within the window."""
        running, count = np.cumsum(values, axis=-1), 2 * self.half + 1
        sums = running[..., count - 1 :] - running[..., :count] + values[..., :count]
        return (sums - self.inside(values)) / (count - 1)

    def mean(self, values: RealArray) -> float:
        return float(np.sum(values * self.weights))

    def of(self, by_lag: RealArray) -> tuple[RealArray, RealArray]:
        """An even function within the window, as it is and smoothed."""
        values = resized(by_lag, 2 * self.half + 1)
        values = np.concatenate([values[:0:-1], values])
        return self.inside(values), self.smoothed(values)


def tracked_eta(eta: float, phase: PhaseNoise, own: Covariances, window: int) -> float:
    """η behind the tracker, from the η before it and the moments of the channel under test."""
    span = _Window(window)
    noise, smooth_noise = span.of(phase.covariance)
    energy, smooth_energy = span.of(EnergyMoments(own).energy)
    followed, estimate = span.mean(noise), span.mean(smooth_noise)
    # U grows with its own symbol's energy, and dividing by W takes most of that out again.
    by_energy = (
        2 * span.mean(noise * smooth_energy)
        + 2 * span.mean(smooth_noise * (energy - 2 * smooth_energy))
        + 2 * span.mean(energy) * (followed - estimate)
        + span.mean(smooth_energy) * (3 * estimate - 2 * followed)
    )
    by_skew = sum(weight * _skew_term(span, rows) for weight, rows in phase.skews)
    tracked = float(eta - 2 * followed + estimate + by_energy + by_skew)
    # The expansion fails outright only for a W far from 1, and a caveat says so.
    return tracked if tracked > 0 else eta


def _skew_term(span: _Window, rows: AnyArray) -> float:
    """E[2·φ₀·φ̄·w + (ε₀ − 2w)·φ̄²], where w = W − 1."""
    rows = recentred(rows, 2 * span.half)
    smooth = span.smoothed(rows)
    detail = (span.inside(rows) - smooth) * smooth.conj()
    return float(np.sum(np.abs(smooth[:, span.half]) ** 2)) + 2 * span.mean(detail.real)


def window_weights(window: int, spacing: int | None = None) -> tuple[RealArray, RealArray]:
    """By |lag|: what averages over the known symbols in a window, and over the pairs of them.

    Those are the pilots around a data symbol, or without a `spacing` all others.
    """
    half = window // 2
    if spacing:
        places = np.arange(1, spacing)
        counts = (places + half) // spacing + (half - places) // spacing + 1
        by_place = np.append(0, 1 / counts) / (spacing - 1)
        lags, apart = np.arange(half + 1), np.arange(counts.max())
        to_symbol = by_place[lags % spacing] + by_place[-lags % spacing]
        among = np.zeros(apart[-1] * spacing + 1)
        among[::spacing] = np.mean(np.maximum(counts[:, None] - apart, 0) / counts[:, None] ** 2, 0)
    else:
        to_symbol, apart = np.append(0, np.full(half, 1 / half)), np.arange(2 * half + 1)
        with_middle = 2 * (apart <= half) - (apart == 0)  # the pairs that hold the symbol itself
        among = (2 * half + 1 - apart - with_middle) / (2 * half) ** 2
    among[1:] *= 2
    return to_symbol, among


def window_means(by_lag: RealArray, window: int, spacing: int | None = None) -> list[float]:
    """From a covariance: that of a symbol with its window's mean, and the variance of that mean."""
    return [float(w @ resized(by_lag, len(w))) for w in window_weights(window, spacing)]


def noise_growth(window: int, own: Covariances) -> float:
    """The factor by which the tracker's own errors raise white noise: 1 + E[E₀/W]/(4·symbols)."""
    with_symbol, variance = window_means(EnergyMoments(own).energy, window)
    return 1 + (1 + variance - with_symbol) / (8 * (window // 2))
