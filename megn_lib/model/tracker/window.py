"""Carrier phase recovery that knows every symbol; docs/theory/tracker.md derives it.

The tracker turns symbol n back by θ = Ū/W. Ū is the mean of U, and W that of the energy, over
the ⌊window/2⌋ symbols on either side of n. W is expanded to second order about 1.
"""

import numpy as np

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.covariances.energy import EnergyMoments
from megn_lib.covariances.statistics import Covariances
from megn_lib.model.tracker.lags import centred, recentred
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
        values = centred(by_lag, 2 * self.half)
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
    # The expansion fails outright only for a W far from 1, and `tracker_caveats` says so.
    return tracked if tracked > 0 else eta


def _skew_term(span: _Window, rows: AnyArray) -> float:
    """E[2·φ₀·φ̄·w + (ε₀ − 2w)·φ̄²], where w = W − 1."""
    rows = recentred(rows, 2 * span.half)
    smooth = span.smoothed(rows)
    detail = (span.inside(rows) - smooth) * smooth.conj()
    return float(np.sum(np.abs(smooth[:, span.half]) ** 2)) + 2 * span.mean(detail.real)


def noise_growth(window: int, own: Covariances) -> float:
    """The factor by which the tracker's own errors raise white noise: 1 + E[E₀/W]/(4·symbols)."""
    span = _Window(window)
    energy, smooth_energy = span.of(EnergyMoments(own).energy)
    return 1 + (1 + span.mean(smooth_energy - energy)) / (8 * span.half)


def estimate_variance(phase: PhaseNoise, window: int) -> float:
    """E[Ū²] in 1/W²: the scale of all that the tracker does to η."""
    span = _Window(window)
    return span.mean(span.of(phase.covariance)[1])


def energy_variance(own: Covariances, window: int) -> float:
    """Of W, which the model takes to be near 1."""
    span = _Window(window)
    return span.mean(span.of(EnergyMoments(own).energy)[1])


def delays_needed(kernel_delay: int, window: int | None) -> int:
    """How far a signal's moments must reach, for kernels that reach `kernel_delay`."""
    return kernel_delay + (window or 0)
