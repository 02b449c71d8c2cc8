"""Stimulated Raman scattering along one fibre: between the channels (ISRS), and from pumps.

Each wave i, whether a channel or a pump, obeys

    ± d ln Pᵢ/dz = −2αᵢ + Σⱼ Cᵢⱼ·Pⱼ,

with the lower sign if it travels backwards. Cᵢⱼ is a gain if wave j has the higher frequency.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.link.fibres import BOLTZMANN_J_PER_K, PLANCK_J_S
from megn_lib.link.silica import silica_raman_gain
from megn_lib.link.span import DB_PER_E_FOLD, Span

LINEAR_UP_TO_THZ = 13.0
"""A wider band, or a pump, is beyond a gain that rises linearly."""
PEAK_OVER_SLOPE_THZ = 13.75
PEAK_OVER_GAMMA = 0.3
"""Both are those of standard fibre, and hold for any silica core."""
POINTS = 41


class Scattering(NamedTuple):
    log_gains: Callable[[RealArray], RealArray]
    """From distances in km, the logarithm of what it has made of each power: [place, channel]."""
    noise_w_per_hz: RealArray
    """The pumps' spontaneous emission, by channel, referred to the fibre's start."""


def power_decays_per_km(span: Span, offsets_thz: RealArray) -> RealArray:
    """2α at each offset."""
    slope = span.loss_slope_db_per_km_thz + span.loss_curvature_db_per_km_thz2 * offsets_thz
    return (span.loss_db_per_km + slope * offsets_thz) / DB_PER_E_FOLD


def scattering(
    span: Span, carrier_thz: float, offsets_thz: RealArray, powers_w: RealArray
) -> Scattering:
    """For channels at `offsets_thz` from the carrier, which enter the fibre with `powers_w`."""
    count, pumps = len(offsets_thz), span.pumps
    waves_thz = np.append(offsets_thz, [pump.frequency_thz - carrier_thz for pump in pumps])
    decays = power_decays_per_km(span, waves_thz)
    for place, pump in enumerate(pumps, count):
        if pump.loss_db_per_km is not None:
            decays[place] = pump.loss_db_per_km / DB_PER_E_FOLD
    peak, slope = _peak_gain(span, float(np.ptp(offsets_thz))), span.raman_slope_per_w_km_thz
    if not peak and not (slope and np.ptp(decays)):
        return Scattering(_plain_tilt(slope, decays[0], offsets_thz, powers_w), np.zeros(count))

    shifts_thz = waves_thz - waves_thz[:, None]
    coupling = peak * silica_coupling(span, carrier_thz, waves_thz) if peak else slope * shifts_thz
    entering_w = np.append(powers_w, [1e-3 * pump.power_mw for pump in pumps])
    is_backward = np.array([False] * count + [pump.direction == "backward" for pump in pumps])
    log_gains, along_w, steps_km = _solve(span, coupling, decays, entering_w, is_backward)

    shifts_hz = 1e12 * np.maximum(shifts_thz[:count, count:], 1e-3)
    phonons = 1 / np.expm1(PLANCK_J_S * shifts_hz / (BOLTZMANN_J_PER_K * span.temperature_k))
    emission = along_w[:, count:] @ (np.maximum(coupling[:count, count:], 0) * (1 + phonons)).T
    photons_j = PLANCK_J_S * 1e12 * (carrier_thz + offsets_thz)
    noise = 2 * photons_j * powers_w * (steps_km @ (emission / along_w[:, :count]))
    return Scattering(lambda z_km: log_gains(z_km)[:, :count], noise)


def silica_coupling(span: Span, carrier_thz: float, waves_thz: RealArray) -> RealArray:
    """Cᵢⱼ for a peak gain of 1. It goes as γ, and each photon gained is one that wave j loses."""
    midway_thz, absolute_thz = (waves_thz + waves_thz[:, None]) / 2, carrier_thz + waves_thz
    by_gamma = 1 + span.gamma_slope_per_w_km_thz * midway_thz / (span.gamma_per_w_km or np.inf)
    gains = by_gamma * silica_raman_gain(waves_thz - waves_thz[:, None])
    gains *= absolute_thz / (carrier_thz + midway_thz)
    return gains - gains.T * absolute_thz[:, None] / absolute_thz


def _peak_gain(span: Span, band_thz: float) -> float:
    """Of silica's real gain spectrum, or zero where the gain is taken to rise linearly."""
    if span.raman_peak_gain_per_w_km is not None:
        return span.raman_peak_gain_per_w_km
    from_slope = PEAK_OVER_SLOPE_THZ * span.raman_slope_per_w_km_thz
    if span.pumps:
        return from_slope or PEAK_OVER_GAMMA * span.gamma_per_w_km
    return from_slope if band_thz > LINEAR_UP_TO_THZ else 0.0


def _plain_tilt(
    slope: float, decay_per_km: float, offsets_thz: RealArray, powers_w: RealArray
) -> Callable[[RealArray], RealArray]:
    """The closed form for a linear gain and equal losses (Zirngibl, Electron. Lett. 34, 789)."""

    def log_gains(z_km: RealArray) -> RealArray:
        effective_km = -np.expm1(-decay_per_km * z_km) / decay_per_km if decay_per_km else z_km
        logs = -np.outer(slope * powers_w.sum() * effective_km, offsets_thz - offsets_thz.min())
        return logs - np.log(np.average(np.exp(logs), axis=1, weights=powers_w))[:, None]

    return log_gains


def _solve(
    span: Span, coupling: RealArray, decays: RealArray, entering_w: RealArray, backward: RealArray
) -> tuple[Callable[[RealArray], RealArray], RealArray, RealArray]:
    """The gains as a function, and the powers at Chebyshev points with their weights in km.

    In integral form the equations hold each wave's power at its own end of the fibre.
    """
    from scipy.optimize import root  # slow to import, and seldom needed

    nodes, half_km = chebyshev.chebpts1(POINTS), span.length_km / 2
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, POINTS - 1))
    to_integral = half_km * chebyshev.chebint(to_series, lbnd=-1)
    so_far, steps_km = chebyshev.chebvander(nodes, POINTS) @ to_integral, to_integral.sum(axis=0)
    gone_km = half_km * (1 + np.where(backward, -1, 1) * nodes[:, None])

    def powers_w(logs: RealArray) -> RealArray:
        return entering_w * np.exp(np.minimum(logs - decays * gone_km, 30))

    def residual(logs: RealArray, strength: float) -> RealArray:
        rates = strength * powers_w(logs) @ coupling.T
        return logs - np.where(backward, steps_km @ rates - so_far @ rates, so_far @ rates)

    # Strong pumps are reached in steps, each of which starts from the last one's solution.
    logs, reached, step = np.zeros_like(gone_km), 0.0, 1.0
    while reached < 1:
        strength, options = min(reached + step, 1), {"fatol": 1e-8, "maxiter": 25}
        found = root(residual, logs, (strength,), "krylov", options=options)
        if found.success:
            logs, reached = found.x, strength
        elif (step := step / 2) < 1 / 256:
            total_dbm = 10 * math.log10(1e3 * entering_w.sum())
            raise InputError(
                f"with {total_dbm:.0f} dBm in the fibre, Raman scattering is too strong to solve "
                "for; lower the launch power or the pumps"
            )
    series = to_series @ logs
    return lambda z: chebyshev.chebval(z / half_km - 1, series).T, powers_w(logs), steps_km
