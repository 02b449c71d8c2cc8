"""What a carrier phase recovery leaves of the first-order NLI, and which window is best."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from megn_lib.arrays import RealArray
from megn_lib.covariances.energy import energy_moments
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.tracker.pilots import pilot_tracked_eta, pilot_weights, seen_by_pilots
from megn_lib.model.tracker.window import noise_growth, tracked_eta

LONGEST_CHOSEN_WINDOW = 8192


class Tracked(NamedTuple):
    eta: float
    growth: float
    """The factor by which white noise rises."""


def tracked(first: FirstOrder, recovery: PhaseRecovery) -> Tracked:
    window, spacing = recovery.window, recovery.pilot_spacing
    if window is None:
        return Tracked(first.eta("refined"), 1.0)
    white = first.parts["refined"]["multi_channel"]  # FWM is too quick to be followed
    eta, phase = first.eta("refined") - white, first.phase_noise
    if spacing:
        growth = 1 + float(pilot_weights(window, spacing)[1][0]) / 4
        eta = pilot_tracked_eta(*first.bank.memo(_seen, first, eta, spacing), window, spacing)
    else:
        growth, eta = noise_growth(window, first.own), tracked_eta(eta, phase, first.own, window)
    return Tracked(float(eta + growth * white), growth)


def _seen(first: FirstOrder, eta: float, spacing: int) -> tuple[float, RealArray]:
    covariance, moments = first.phase_noise.covariance, energy_moments(first.own)
    return seen_by_pilots(eta, covariance, moments, first.energy_responses, spacing)


def best_window(recovery: PhaseRecovery, noise: Callable[[PhaseRecovery], float]) -> PhaseRecovery:
    """The one of least `noise`, among whole numbers of pilots: by doubling, then by halving."""
    step = recovery.pilot_spacing or 2
    most = LONGEST_CHOSEN_WINDOW // step

    def of(count: int) -> PhaseRecovery:
        return replace(recovery, window=count * step)

    cost = cache(lambda count: noise(of(count)))
    best = stride = min((2**n for n in range(most.bit_length())), key=cost)
    while (stride := stride // 2) >= max(best / 32, 1):
        best = min(best, max(best - stride, 1), min(best + stride, most), key=cost)
    return of(best)
