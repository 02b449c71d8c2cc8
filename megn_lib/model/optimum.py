"""The search for the best launch power."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from megn_lib.errors import InputError
from megn_lib.kernels.powers import only_tilts
from megn_lib.kernels.trends import rough_eta
from megn_lib.link.comb import Slot
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.profile import Profiles
from megn_lib.link.receiver import shot_noise
from megn_lib.units import dbm_to_w, from_db, w_to_dbm

LONGEST_STEP_DB = 2.0
MOST_STEPS = 30


def optimal_power_dbm(eta: float, noise_w: float) -> float:
    """The power at which the NLI is half the noise."""
    if not noise_w > 0:
        raise InputError(
            "a link with no amplifier has no optimal power; give a launch power", "launch_power_dbm"
        )
    return w_to_dbm((noise_w / (2 * eta)) ** (1 / 3))


@lru_cache(16)
def rough_optimum_dbm(link: Link, slots: tuple[Slot, ...]) -> float:
    """A start for a search, in half decibels: the GN model's closed form for one flat spectrum
    (Poggiolini, J. Lightwave Technol. 30, 3857), with the spans adding in power."""
    offsets = [slot.offset_ghz for slot in slots]
    width = (max(offsets) - min(offsets)) / link.symbol_rate_gbd + 1
    powers = [from_db(slot.relative_power_db) for slot in slots]
    eta = 0.0
    for span in link.spans:
        phase = span.gamma_per_w_km * span.effective_length_km * span.power_into_fibre
        spread = abs(link.spread_symbols(span)) * span.effective_length_km / span.length_km
        mismatch = math.pi / 4 * spread * width**2 + 1e-9
        eta += 4 * math.pi / 27 * (phase * sum(powers)) ** 2 * math.asinh(mismatch) / mismatch
    mean_power = sum(powers) / len(powers)
    line = Line(link, slots)  # a booster's share of the noise does not fall with the power
    noise = line.span_noise.sum(axis=0)
    if not (link.end_roadm and noise.any()):  # nor does the shot noise behind a ROADM
        noise = noise + [shot_noise(line, n) for n in range(len(slots))]
    best_dbm = optimal_power_dbm(eta * mean_power, float(np.median(noise * line.powers_w)))
    highest_dbm = w_to_dbm(line.highest_launch_power_w)
    if not only_tilts(link) and link.has_raman_scattering and best_dbm < highest_dbm:
        cost = partial(_rough_log_noise, link, slots)
        with suppress(InputError):  # the line may fail at a power that nobody asked for
            best_dbm = lowest_point(cost, best_dbm - 1, spacing=0.5, within=1.5)
    return round(2 * min(best_dbm, highest_dbm)) / 2


def _rough_log_noise(link: Link, slots: tuple[Slot, ...], power_dbm: float) -> float:
    """Of the middle channel, with the pumps' gain and the tilt as they are at this power."""
    line, middle = Line(link, slots, dbm_to_w(power_dbm)), len(slots) // 2
    etas = rough_eta(Profiles(line), np.full(len(slots), middle), np.arange(len(slots)))
    return math.log(line.noise["ase"][middle] + shot_noise(line, middle) + etas @ line.powers_w**2)


def lowest_point(
    cost: Callable[[float], float], power_dbm: float, *, spacing: float, within: float
) -> float:
    """The power of least `cost`, by parabolas through three powers `spacing` dB apart."""
    for _ in range(MOST_STEPS):
        below, here, above = (cost(power_dbm + db) for db in (-spacing, 0, spacing))
        step = spacing * (below - above) / max(2 * (below - 2 * here + above), 1e-30)
        power_dbm += max(-LONGEST_STEP_DB, min(step, LONGEST_STEP_DB))
        if abs(step) < within:
            break
    return power_dbm


def crossing(falling: Callable[[float], float], start_db: float) -> float:
    """Where a falling function of decibels is zero. SciPy's search takes too long to import."""
    far, at_far = near, at_near = start_db, falling(start_db)
    step_db = math.copysign(0.5, at_near)
    while at_near * at_far > 0 and abs(step_db) < 200:
        (far, at_far), near = (near, at_near), near + step_db
        at_near, step_db = falling(near), 2 * step_db
    for _ in range(MOST_STEPS if at_near * at_far < 0 else 0):  # Anderson and Björck's rule
        step_db = at_near * (far - near) / (at_near - at_far)
        if (at_next := falling(near + step_db)) * at_near < 0:
            far, at_far = near, at_near
        else:
            at_far *= shrunk if (shrunk := 1 - at_next / at_near) > 0 else 0.5
        near, at_near = near + step_db, at_next
        if not at_near or (abs(step_db) < 1e-4 and abs(far - near) < 1):
            break
    return near
