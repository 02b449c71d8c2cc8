"""Where the model of a wide band stops being trustworthy.

docs/guide/links.md lists these limits.
"""

from collections.abc import Iterator

import numpy as np

from megn_lib.errors import Caveat, caveat
from megn_lib.kernels.memo import Memo
from megn_lib.link.comb import Slot
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.profile import Profiles
from megn_lib.link.span import DB_PER_E_FOLD, Span, has_raman_gain

MAX_FLAT_BANDWIDTH_GHZ = 5000
MAX_RAMAN_TILT_DB = 1.0
MAX_DISPERSION_CHANGE = 0.1
STRICTER_WITH_ONE = 4.0
"""The two effects largely cancel in η, so one without the other is worse than neither."""
LEAST_GAMMA_OF_GLASS_PER_W_KM = 0.03
"""A core with less is hollow, and has no NLI to speak of."""
ZERO_CLEARANCE_WIDTHS = 3.0
MAX_SLOPE_SPREAD_SYMBOLS = 0.3

# Typical of standard single-mode fibre. They only decide when to warn.
RAMAN_SLOPE_OVER_GAMMA_PER_THZ = 0.028 / 1.3
DISPERSION_SLOPE_PS_PER_NM2_KM = 0.06


def band_caveats(
    link: Link, slots: tuple[Slot, ...], launch_power_w: float, memo: Memo
) -> Iterator[Caveat]:
    line = memo(Line, link, slots)
    caveats, unset_tilt_db_per_w, has_slope = memo(_at_any_power, line)
    yield from caveats
    tilt_db = unset_tilt_db_per_w * min(launch_power_w, line.highest_launch_power_w)
    if tilt_db > MAX_RAMAN_TILT_DB / (STRICTER_WITH_ONE if has_slope else 1):
        yield caveat(
            "raman_gain_unset",
            "Raman scattering would tilt the band by about {tilt_db:.1f} dB, and its gain slope is "
            f"not set{_remedy(has_slope, 'dispersion slope')}",
            tilt_db=tilt_db,
        )


def _at_any_power(line: Line) -> tuple[tuple[Caveat, ...], float, bool]:
    """Caveats, the tilt per watt of the spans with no Raman gain, and whether a slope is set."""
    link, profiles = line.link, Profiles(line)
    spread_ghz = float(np.ptp(profiles.offsets_ghz))
    has_slope = any(span.dispersion_slope_ps_per_nm2_km is not None for span in link.spans)
    glass = [span for span in link.spans if span.gamma_per_w_km >= LEAST_GAMMA_OF_GLASS_PER_W_KM]
    has_either = link.has_raman_scattering or has_slope
    if glass and spread_ghz > MAX_FLAT_BANDWIDTH_GHZ and not has_either:
        neither = caveat(
            "slopes_unset",
            f"the channels span {{band_thz:.1f}} THz; beyond {MAX_FLAT_BANDWIDTH_GHZ / 1e3:g} THz "
            "Raman scattering and the dispersion slope matter, and neither is set. Give both "
            "slopes, or name the fibre",
            band_thz=spread_ghz / 1e3,
        )
        return (neither,), 0.0, False
    caveats = *_unset_slope(link, glass, spread_ghz), *_dispersion_zero(profiles)
    lacking = [span for span in link.spans if not has_raman_gain(span)]
    phase_per_w = sum(
        s.gamma_per_w_km * s.effective_length_km * s.power_into_fibre for s in lacking
    )
    tilt = RAMAN_SLOPE_OVER_GAMMA_PER_THZ * phase_per_w / len(link.spans) * spread_ghz / 1e3
    tilt *= profiles.relative_powers.sum()
    return caveats, float(DB_PER_E_FOLD * tilt), has_slope


def _unset_slope(link: Link, glass: list[Span], spread_ghz: float) -> Iterator[Caveat]:
    lacking = [span for span in glass if span.dispersion_slope_ps_per_nm2_km is None]
    dispersion = min((abs(span.dispersion_ps_per_nm_km) for span in lacking), default=np.inf)
    half_spread_nm = spread_ghz / 2 * link.wavelength_nm**2 / SPEED_OF_LIGHT_M_PER_S
    change, has_raman = DISPERSION_SLOPE_PS_PER_NM2_KM * half_spread_nm, link.has_raman_scattering
    if change > MAX_DISPERSION_CHANGE / (STRICTER_WITH_ONE if has_raman else 1) * dispersion:
        yield caveat(
            "dispersion_slope_unset",
            "a typical dispersion slope would move D = {dispersion:g} ps/nm/km by {change:.2g} at "
            f"the band's edges, and none is set{_remedy(has_raman, 'Raman gain')}",
            dispersion=dispersion,
            change=change,
        )


def _remedy(other_is_set: bool, other: str) -> str:
    why = f". The {other}, which is set, moves the NLI the other way" if other_is_set else ""
    return f"{why}; give it, or name the fibre"


def _dispersion_zero(profiles: Profiles) -> Iterator[Caveat]:
    """Each pair of channels takes one β₂, which fails where β₂ changes by its own size."""
    link, width_ghz = profiles.link, max(slot.width_ghz for slot in profiles.slots)
    if not link.depends_on_frequency:
        return
    ends_ghz = (
        profiles.offsets_ghz.min() - width_ghz / 2,
        profiles.offsets_ghz.max() + width_ghz / 2,
    )
    low, high = profiles.spreads_per_km(np.array(ends_ghz)).T
    clearance = (high - low) * ZERO_CLEARANCE_WIDTHS * width_ghz / np.ptp(ends_ghz)
    near = (low - clearance) * (high + clearance) < 0
    lengths_km = profiles.counts * [span.length_km for span in profiles.spans]
    to_fastest = (profiles.rates_gbd.max() / link.symbol_rate_gbd) ** 2
    if (np.abs(high - low) * lengths_km)[near].sum() * to_fastest > MAX_SLOPE_SPREAD_SYMBOLS:
        yield caveat(
            "dispersion_zero",
            "a fibre's dispersion passes through zero in or next to the channels' band, but the "
            "model takes it as constant across a channel; check with `megn simulate`",
        )
