"""Stimulated Raman scattering along one fibre: between the channels (ISRS), and from pumps.

Each wave i, whether a channel or a pump, obeys

    ± d ln Pᵢ/dz = −2αᵢ + Σⱼ Cᵢⱼ·Pⱼ,

with the lower sign if it travels backwards. Cᵢⱼ is a gain if wave j has the higher frequency.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.link.amplifiers import Pump
from megn_lib.link.fibres import BOLTZMANN_J_PER_K, PLANCK_J_S
from megn_lib.link.span import DB_PER_E_FOLD, Span, loss_at_db_per_km
from megn_lib.link.tables import read

LINEAR_UP_TO_THZ, SILICA_FROM_THZ = 13.0, 15.0
"""As a band widens from one to the other, a gain that rises linearly gives way to silica's."""
PEAK_OVER_SLOPE_THZ = 13.75
PEAK_OVER_GAMMA = 0.3
"""Both are those of standard fibre, and hold for any silica core."""
POINTS = 41
TOLERANCE, MOST_ITERATIONS, REMEMBERED = 1e-9, 60, 8

# The Raman gain of standard fibre over its peak, from D'Amico et al., J. Lightwave
# Technol. 40, 3499 (2022). The values are read from the table that GNPy 3.0 distributes.
RAMAN_SHIFTS_THZ = (
    0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 10.5, 11,
    11.5, 12, 12.5, 12.75, 13, 13.25, 13.5, 14, 14.5, 14.75, 15, 15.5, 16, 16.5, 17, 17.5, 18,
    18.25, 18.5, 18.75, 19, 19.5, 20, 20.5, 21, 21.5, 22, 22.5, 23, 23.5, 24, 24.5, 25, 25.5, 26,
    26.5, 27, 28, 30, 32, 34, 36, 38, 40, 42,
)  # fmt: skip
RAMAN_GAINS = (
    0, 0.026, 0.079, 0.132, 0.185, 0.225, 0.254, 0.273, 0.288, 0.301, 0.326, 0.339, 0.365, 0.397,
    0.439, 0.481, 0.524, 0.58, 0.652, 0.725, 0.789, 0.842, 0.893, 0.94, 0.977, 0.997, 1, 0.995,
    0.988, 0.975, 0.919, 0.981, 0.888, 0.757, 0.521, 0.297, 0.217, 0.183, 0.175, 0.216, 0.227,
    0.229, 0.207, 0.169, 0.111, 0.083, 0.075, 0.067, 0.064, 0.07, 0.077, 0.091, 0.145, 0.164, 0.157,
    0.135, 0.1, 0.068, 0.059, 0.046, 0.034, 0.024, 0.056, 0.026, 0.029, 0.019, 0.004, 0,
)  # fmt: skip

_NODES = chebyshev.chebpts1(POINTS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, POINTS - 1))
_TO_INTEGRAL = chebyshev.chebint(_TO_SERIES, lbnd=-1) / 2
_SO_FAR, _WEIGHTS = chebyshev.chebvander(_NODES, POINTS) @ _TO_INTEGRAL, _TO_INTEGRAL.sum(axis=0)
"""From values at the nodes of a fibre of unit length, the integral up to each, and over all."""


class Scattering(NamedTuple):
    log_gains: Callable[[RealArray], RealArray]
    """From distances in km, the logarithm of what it has made of each power: [place, channel]."""
    photons: RealArray
    """The pumps' spontaneous emission per Hz and second, referred to the fibre's start."""
    log_on_off_gains: Callable[[RealArray], RealArray]
    """The part of `log_gains` that comes straight from the pumps."""


class Raman:
    """One fibre, for channels at `offsets_thz` from the carrier. The pumps follow them."""

    def __init__(self, span: Span, carrier_thz: float, offsets_thz: RealArray) -> None:
        self._span, self._carrier_thz, self._count = span, carrier_thz, len(offsets_thz)
        pumps = span.pumps
        self._waves_thz = np.append(offsets_thz, [p.frequency_thz - carrier_thz for p in pumps])
        losses = np.broadcast_to(loss_at_db_per_km(span, carrier_thz, offsets_thz), self._count)
        of_pumps = [pump_loss_db_per_km(span, pump, carrier_thz) for pump in pumps]
        self.decays_per_km = np.append(losses, of_pumps) / DB_PER_E_FOLD
        slope, given = span.raman_slope_per_w_km_thz, span.raman_peak_gain_per_w_km
        implied = PEAK_OVER_SLOPE_THZ * slope or PEAK_OVER_GAMMA * span.gamma_per_w_km * bool(pumps)
        self._peak = implied if given is None else given
        # The share of a linear gain in the channels' coupling. A peak that is given asks for none.
        self._linear = np.interp(np.ptp(offsets_thz), (LINEAR_UP_TO_THZ, SILICA_FROM_THZ), (1, 0))
        self._linear *= bool(slope) and given is None
        self._last: RealArray | None = None

    def solve(self, powers_w: RealArray) -> Scattering:
        """For the powers with which the channels enter."""
        span, count = self._span, self._count

        def nothing(z_km: RealArray) -> RealArray:
            return np.zeros((len(z_km), count))

        def through(at_nodes: RealArray) -> Callable[[RealArray], RealArray]:
            series = _TO_SERIES @ at_nodes
            return lambda z_km: _basis(tuple((z_km / span.length_km).tolist())) @ series

        if not span.pumps and not (powers_w.any() and (self._peak or self._linear)):
            return Scattering(nothing, np.zeros(count), nothing)
        if not span.pumps and self._linear == 1 and not np.ptp(self.decays_per_km):
            return Scattering(self._plain_tilt(powers_w), np.zeros(count), nothing)

        entering_w = np.append(powers_w, [1e-3 * pump.power_mw for pump in span.pumps])
        logs, along = self._collocate(entering_w)
        from_pumps = np.maximum(self._coupling[:count, count:], 0)
        pumps_w, steps_km = along[:, count:] * entering_w[count:], span.length_km * _WEIGHTS
        shifts_thz = np.maximum(self._waves_thz[count:] - self._waves_thz[:count, None], 1e-3)
        energies = PLANCK_J_S * 1e12 * shifts_thz / (BOLTZMANN_J_PER_K * span.temperature_k)
        emission = pumps_w @ (from_pumps / -np.expm1(-energies)).T  # with the phonons' share
        return Scattering(
            through(logs[:, :count]),
            2 * steps_km @ (emission / along[:, :count]),
            through(span.length_km * _SO_FAR @ pumps_w @ from_pumps.T),
        )

    @cached_property
    def _coupling(self) -> RealArray:
        span, offsets_thz = self._span, self._waves_thz[: self._count]
        coupling = self._peak * silica_coupling(span, self._carrier_thz, self._waves_thz)
        among = coupling[: self._count, : self._count]
        linear = span.raman_slope_per_w_km_thz * (offsets_thz - offsets_thz[:, None])
        among += self._linear * (linear - among)
        return coupling

    def _plain_tilt(self, powers_w: RealArray) -> Callable[[RealArray], RealArray]:
        """Exact for a linear gain and equal losses (Zirngibl, Electron. Lett. 34, 789)."""
        decay, total_w = self.decays_per_km[0], powers_w.sum()
        above_lowest_thz = self._waves_thz - self._waves_thz.min()
        rates = self._span.raman_slope_per_w_km_thz * total_w * above_lowest_thz

        def log_gains(z_km: RealArray) -> RealArray:
            logs = -np.outer(-np.expm1(-decay * z_km) / decay if decay else z_km, rates)
            return logs - np.log(np.exp(logs) @ powers_w / total_w)[:, None]

        return log_gains

    def _collocate(self, entering_w: RealArray) -> tuple[RealArray, RealArray]:
        """By [node, wave], the ln of the gain, and the power over that which enters.

        In integral form the equations hold each wave's power at its own end of the fibre.
        """
        span = self._span
        backward = np.array([False] * self._count + [p.direction == "backward" for p in span.pumps])
        gone_km = span.length_km * (1 + np.where(backward, -1, 1) * _NODES[:, None]) / 2
        lost = self.decays_per_km * gone_km
        pull = span.length_km * entering_w[:, None] * self._coupling.T

        def along(logs: RealArray) -> RealArray:
            return np.exp(np.minimum(logs - lost, 60))

        def gathered(logs: RealArray) -> RealArray:
            rates = along(logs) @ pull
            so_far = _SO_FAR @ rates
            so_far[:, backward] = _WEIGHTS @ rates[:, backward] - so_far[:, backward]
            return so_far

        # The span before is a good start. Without one, strong pumps are reached in steps.
        logs = None if self._last is None else _fixed_point(gathered, self._last, 1)
        logs, reached, step = (np.zeros_like(lost), 0.0, 1.0) if logs is None else (logs, 1.0, 1.0)
        while reached < 1:
            strength = min(reached + step, 1)
            if (found := _fixed_point(gathered, logs, strength)) is not None:
                logs, reached = found, strength
            elif (step := step / 2) < 1 / 256:
                raise InputError(
                    f"with {10 * math.log10(1e3 * entering_w.sum()):.0f} dBm in the fibre, Raman "
                    "scattering is too strong to solve for; lower the launch power or the pumps"
                )
        self._last = logs
        return logs, along(logs)


def _fixed_point(
    function: Callable[[RealArray], RealArray], x: RealArray, strength: float
) -> RealArray | None:
    """x = strength·function(x), by Anderson's mixing of the last iterates. No step exceeds 1."""
    moves, changes = np.zeros((2, REMEMBERED, x.size))
    before = None
    for n in range(MOST_ITERATIONS):
        residual = (strength * function(x) - x).ravel()
        if np.abs(residual).max() < TOLERANCE:
            return x
        step = residual
        if before is not None:
            changes[n % REMEMBERED] = residual - before
            gram = changes @ changes.T
            gram += np.diag(1e-12 * gram.diagonal() + 1e-300)
            weights = np.linalg.solve(gram, changes @ residual)
            step = residual - weights @ moves - weights @ changes
        step = step / max(np.abs(step).max(), 1)
        x, before, moves[(n + 1) % REMEMBERED] = x + step.reshape(x.shape), residual, step
    return None


@lru_cache(maxsize=32)
def _basis(shares: tuple[float, ...]) -> RealArray:
    """Chebyshev's polynomials at these shares of the length, which recur from span to span."""
    return chebyshev.chebvander(2 * np.array(shares) - 1, POINTS - 1)


def pump_loss_db_per_km(span: Span, pump: Pump, carrier_thz: float) -> float:
    """Its own, or the table's. Beyond what is known, it goes as Rayleigh's f⁴."""
    if pump.loss_db_per_km is not None:
        return pump.loss_db_per_km
    table = span.loss_by_frequency_db_per_km or ((carrier_thz, span.loss_db_per_km),)
    known_thz = min(max(pump.frequency_thz, table[0][0]), table[-1][0])
    return float(read(table, known_thz)) * (pump.frequency_thz / known_thz) ** 4


def silica_raman_gain(shifts_thz: RealArray) -> RealArray:
    """Over the peak's, for a pump that lies so far above. It is zero for one below."""
    return np.interp(shifts_thz, RAMAN_SHIFTS_THZ, RAMAN_GAINS)


def silica_coupling(span: Span, carrier_thz: float, waves_thz: RealArray) -> RealArray:
    """Cᵢⱼ for a peak gain of 1. It goes as γ, and each photon gained is one that wave j loses."""
    midway_thz, absolute_thz = (waves_thz + waves_thz[:, None]) / 2, carrier_thz + waves_thz
    by_gamma = 1 + span.gamma_slope_per_w_km_thz * midway_thz / (span.gamma_per_w_km or np.inf)
    gains = by_gamma * silica_raman_gain(waves_thz - waves_thz[:, None])
    gains *= absolute_thz / (carrier_thz + midway_thz)
    return gains - gains.T * absolute_thz[:, None] / absolute_thz
