"""What a carrier phase recovery leaves of the first-order NLI, and which window is best."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from megn_lib.covariances.energy import EnergyMoments
from megn_lib.covariances.statistics import Covariances
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.budget import Budget
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.pilots import boost_on_pilots, seen_by_pilots
from megn_lib.model.tracker.window import noise_growth, tracked_eta, window_means, window_weights

LONGEST_CHOSEN_WINDOW = 8192
SHORTEST_VERIFIED_WINDOW = 16
PLACES, MANY_PILOTS = 4, 6
WORTH_A_PART_OF_A_PILOT = 1.002
"""By this factor a whole number of pilots may be noisier, and still be chosen."""


class Tracked(NamedTuple):
    """In 1/W²."""

    eta: float
    phase: float = 0.0
    """The part of `eta` that is an error of the phase."""


def tracked(first: FirstOrder, recovery: PhaseRecovery) -> Tracked:
    """The NLI's power on the data symbols, over the cube of the mean power."""
    if first.pilots[1]:
        return _with_boost(first, recovery)
    window, spacing, before = recovery.window, recovery.pilot_spacing, first.eta("refined")
    white = first.parts("refined")["multi_channel"]  # FWM is too quick to be followed
    eta = before - white
    circular = before - first.bank.memo(_phase_part, first, eta)
    if window is None:
        return Tracked(before, before - circular)
    if spacing:
        eta, seen = first.bank.memo(seen_by_pilots, first, eta, spacing)
        followed, estimate = window_means(seen, window, spacing)
        eta = max(eta - 2 * followed + estimate, 0.0)
    else:
        eta = tracked_eta(eta, first.phase_noise, first.own, window)
    eta += (1 + _jitter(recovery, first.own)) * white
    return Tracked(float(eta), float(eta - circular))


def _with_boost(first: FirstOrder, recovery: PhaseRecovery) -> Tracked:
    """The boost's rhythm is no random phase noise. So the pilots are first taken at the data's
    power, and the NLI that their excess adds to the data counts as circular."""
    even = first.changed(pilots=(recovery.pilot_spacing, None))
    eta, phase = first.bank.memo(tracked, even, recovery)
    circular, cube = eta - phase, recovery.data_power**3
    excess = first.eta("refined") - cube * even.eta("refined")
    excess -= boost_on_pilots(even, recovery, even.eta("refined") - circular)
    # Strong pilots lift themselves out of the circular noise.
    jitter = _jitter(recovery, first.own)
    lifted = jitter / recovery.pilot_boost
    phase = cube * (phase + circular * (lifted - jitter)) + lifted * excess
    return Tracked(max(cube * circular + excess + phase, 0.0), phase)


def _jitter(recovery: PhaseRecovery, own: Covariances) -> float:
    """What the tracker's own errors add to a unit of white noise, without a boost."""
    if not recovery.window:
        return 0.0
    if not recovery.pilot_spacing:
        return noise_growth(recovery.window, own) - 1
    _, among = window_weights(recovery.window, recovery.pilot_spacing)
    return float(among[0]) / 4


def behind(budget: Budget, recovery: PhaseRecovery, lasers: Lasers, own: Covariances) -> Budget:
    """With what the lasers and the phase recovery add to a linear channel."""
    return replace(
        budget,
        growth=1 + _jitter(recovery, own) / recovery.pilot_boost,
        eepn=lasers.eepn,
        crosstalk=budget.crosstalk + lasers.crosstalk,
        laser_rad2=lasers.tracking_error_rad2(recovery),
        by_place=_by_place(recovery, lasers),
        has_pilots=bool(recovery.pilot_spacing),
        data_power=recovery.data_power,
    )


def _by_place(recovery: PhaseRecovery, lasers: Lasers) -> tuple[tuple[float, float], ...]:
    """For `Budget.by_place`, by the distance to a pilot. Among many pilots all places are alike."""
    window, spacing = recovery.window, recovery.pilot_spacing
    if not (window and spacing) or window > MANY_PILOTS * spacing:
        return Budget.by_place
    drift = lasers.drift_rad2(2 * window + 4 * spacing)
    pilots = spacing * np.arange(-(window // spacing) - 1, window // spacing + 2)
    lags = np.abs(pilots - np.arange(1, spacing)[:, None])
    weights = (lags <= window // 2) / np.sum(lags <= window // 2, axis=1, keepdims=True)
    among = np.sum(weights @ drift[np.abs(pilots - pilots[:, None]).clip(0, window)] * weights, 1)
    missed = np.sum(weights * drift[lags], axis=1) - among / 2
    errors = np.stack([missed, weights.max(axis=1) / 4 / recovery.pilot_boost], axis=1)
    by_distance = errors[np.argsort(lags.min(axis=1), kind="stable")] - errors.mean(axis=0)
    quarters = np.repeat(by_distance, PLACES, axis=0).reshape(PLACES, -1, 2).mean(axis=1)
    return tuple(map(tuple, quarters.tolist()))


def _phase_part(first: FirstOrder, eta: float) -> float:
    """Circular noise gives U a quarter of its power, and a common phase all that it has, weighted
    by the energy. Each polarization also has a ninth as much phase noise of its own."""
    moments = EnergyMoments(first.own)
    weight = 3 / 4 + moments.energy[0] + (moments.split[0] - 1 / 4) / 9
    return float(np.clip(10 / 9 * (first.phase_noise.covariance[0] - eta / 4) / weight, 0, eta))


def best_window(recovery: PhaseRecovery, noise: Callable[[PhaseRecovery], float]) -> PhaseRecovery:
    """The one of least `noise` for which the model holds: by doubling, then by halving."""
    step = recovery.pilot_spacing or 2
    least = recovery.shortest_window if recovery.pilot_spacing else SHORTEST_VERIFIED_WINDOW
    most = LONGEST_CHOSEN_WINDOW // step * step
    cost = cache(lambda window: noise(replace(recovery, window=window)))

    def refined(best: int, stride: int, finest: int) -> int:
        while (stride := stride // 2) >= max(best / 32, finest):
            best = min(best, max(best - stride, least), min(best + stride, most), key=cost)
        return best

    start = min((max(step << n, least) for n in range((most // step).bit_length())), key=cost)
    whole = refined(start, start, step)
    finer = refined(whole, step, 2)
    is_worth_it = cost(whole) > WORTH_A_PART_OF_A_PILOT * cost(finer)
    return replace(recovery, window=finer if is_worth_it else whole)
