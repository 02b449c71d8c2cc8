"""The ranges of launch power over which one set of nodes serves a line whose gains follow it."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from megn_lib.errors import InputError
from megn_lib.kernels.trends import profile_coordinates
from megn_lib.link.link import Link
from megn_lib.link.profile import Profiles
from megn_lib.link.raman import PEAK_OVER_SLOPE_THZ
from megn_lib.link.span import DB_PER_E_FOLD
from megn_lib.units import dbm_to_w, w_to_dbm

POWERS_PER_RANGE = 5
FIRST_TILT_STEP, MAX_EDGE_TILT = 0.2, 6.4
WIDTHS_DB = (3, 9, 27)
"""Each range is made of three of the last, and the usual power is the middle of one."""
MOST_CHANGE, MOST_STEP = 0.15, 0.02
"""Of the profiles in the nodes' coordinates: across a range, and between two of its powers."""

Solver = Callable[[float], Profiles]


def only_tilts(link: Link) -> bool:
    """Whether the power does no more than tilt the band within each span."""
    return link.restores_every_channel and not any(span.pumps for span in link.spans)


def across_range(at: Solver, power_w: float, usual_w: float) -> tuple[Profiles, ...]:
    """The line at powers that span the range of `power_w`, from the lowest up."""
    tilt_per_w = _edge_tilt_per_w(at(power_w))
    if (tilt := tilt_per_w * power_w) > MAX_EDGE_TILT:
        raise InputError(
            f"at {w_to_dbm(power_w):.1f} dBm Raman scattering would tilt the band "
            f"by {2 * tilt * DB_PER_E_FOLD:,.0f} dB in one span; the limit is "
            f"{2 * MAX_EDGE_TILT * DB_PER_E_FOLD:.0f} dB. Lower the power or the Raman gain slope",
            "launch_power_dbm",
        )
    if not only_tilts(at(power_w).link):
        return _widest(at, power_w, usual_w)
    if not tilt_per_w:
        return (at(usual_w),)
    # One range reaches up to a small tilt, and each further one to twice the power.
    step = math.ceil(math.log2(max(tilt / FIRST_TILT_STEP, 1)))
    top_w = FIRST_TILT_STEP / tilt_per_w * 2**step
    powers_w = np.linspace(top_w / 2 if step else 1e-6 * top_w, top_w, POWERS_PER_RANGE)
    return tuple(map(at, powers_w.tolist()))


def _edge_tilt_per_w(profiles: Profiles) -> float:
    """Half the Raman tilt across the band, in e-folds per watt of launch power."""
    tilt = 0.0
    for span in profiles.kinds:
        peak = span.raman_peak_gain_per_w_km
        slope = span.raman_slope_per_w_km_thz if peak is None else peak / PEAK_OVER_SLOPE_THZ
        tilt = max(tilt, slope * span.power_into_fibre * span.effective_length_km)
    return float(tilt * profiles.relative_powers.sum() * np.ptp(profiles.offsets_ghz) / 2e3)


def _widest(at: Solver, power_w: float, usual_w: float) -> tuple[Profiles, ...]:
    """Depletion, noise and limits all move the profiles, so the line is solved to see how far."""

    def solved(dbm: float) -> Profiles:
        return at(dbm_to_w(round(dbm, 9)))

    def ends_dbm(width_db: float) -> tuple[float, float]:
        usual_dbm = w_to_dbm(usual_w)
        middle_dbm = usual_dbm + width_db * round((w_to_dbm(power_w) - usual_dbm) / width_db)
        return middle_dbm - width_db / 2, middle_dbm + width_db / 2

    def change(low_dbm: float, high_dbm: float) -> float:
        try:
            low, high = (profile_coordinates(solved(dbm)) for dbm in (low_dbm, high_dbm))
        except InputError:  # the line fails at a power that nobody asked for
            return math.inf
        return float(np.linalg.norm(high - low, axis=1).max())

    def after(low_dbm: float, high_dbm: float, halvings: int) -> list[float]:
        """Powers up to `high_dbm`, closest together where the profiles move most."""
        if halvings <= 0 and (high_dbm - low_dbm < 1 or change(low_dbm, high_dbm) < MOST_STEP):
            return [high_dbm]
        halves = pairwise((low_dbm, (low_dbm + high_dbm) / 2, high_dbm))
        return [dbm for half in halves for dbm in after(*half, halvings - 1)]

    if (last := change(*(ends := ends_dbm(WIDTHS_DB[0])))) == math.inf:
        return (at(power_w),)
    for wider in map(ends_dbm, WIDTHS_DB[1:]):
        if last > MOST_CHANGE or (last := change(*wider)) > MOST_CHANGE:
            break
        ends = wider
    return tuple(map(solved, [ends[0], *after(*ends, halvings=2)]))
