"""Where the model of a comb stops being trustworthy. docs/links.md lists these limits."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from megn_lib.link.comb import Slot
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.link import Link
from megn_lib.link.profile import Profiles
from megn_lib.link.span import DB_PER_E_FOLD

MAX_LINEAR_RAMAN_GHZ = 13_000
MAX_FLAT_BANDWIDTH_GHZ = 5000
MAX_RAMAN_TILT_DB = 1.0
MAX_DISPERSION_CHANGE = 0.1
STRICTER_WITH_ONE = 4.0
"""The two effects largely cancel in η, so one without the other is worse than neither."""
ZERO_CLEARANCE_WIDTHS = 3.0
MAX_SLOPE_SPREAD_SYMBOLS = 0.3

# Typical of standard single-mode fibre. They only decide when to warn.
RAMAN_SLOPE_PER_W_KM_THZ = 0.028
DISPERSION_SLOPE_PS_PER_NM2_KM = 0.06


def band_notes(link: Link, slots: Sequence[Slot], launch_power_w: float) -> tuple[str, ...]:
    """A sentence for each thing that strains the model of this comb."""
    notes, unset_tilt_db_per_w, has_slope = _at_any_power(link, tuple(slots))
    tilt_db = unset_tilt_db_per_w * launch_power_w
    if tilt_db <= MAX_RAMAN_TILT_DB / (STRICTER_WITH_ONE if has_slope else 1):
        return notes
    return (
        *notes,
        f"Raman scattering would tilt the comb by about {tilt_db:.1f} dB, and its gain slope is "
        f"not set{_remedy(has_slope, 'dispersion slope')}",
    )


@lru_cache(maxsize=64)
def _at_any_power(link: Link, slots: tuple[Slot, ...]) -> tuple[tuple[str, ...], float, bool]:
    """Notes, the tilt per watt of the spans that lack a Raman gain, and whether a slope is set."""
    profiles = Profiles(link, slots, 0.0)
    spread_ghz = float(np.ptp(profiles.offsets_ghz))
    has_slope = any(span.dispersion_slope_ps_per_nm2_km is not None for span in link.spans)
    wide = f"the channels span {spread_ghz / 1e3:.1f} THz"
    if spread_ghz > MAX_FLAT_BANDWIDTH_GHZ and not (link.has_raman_scattering or has_slope):
        neither = (
            f"{wide}; beyond {MAX_FLAT_BANDWIDTH_GHZ / 1e3:g} THz Raman scattering and the "
            "dispersion slope matter, and neither is set. Give both slopes, or name the fibre"
        )
        return (neither,), 0.0, False
    notes = [*_unset_slope(link, spread_ghz), *_dispersion_zero(profiles)]
    if spread_ghz > MAX_LINEAR_RAMAN_GHZ and link.has_raman_scattering:
        notes.append(
            f"{wide}, but the Raman gain rises linearly only up to about "
            f"{MAX_LINEAR_RAMAN_GHZ / 1e3:g} THz, so the tilt is overstated"
        )
    lacking = [span for span in link.spans if not span.raman_slope_per_w_km_thz]
    mean_km = sum(s.effective_length_km * s.power_into_fibre for s in lacking) / len(link.spans)
    tilt = RAMAN_SLOPE_PER_W_KM_THZ * profiles.relative_powers.sum() * mean_km * spread_ghz / 1e3
    return tuple(notes), float(DB_PER_E_FOLD * tilt), has_slope


def _unset_slope(link: Link, spread_ghz: float) -> Iterator[str]:
    lacking = [span for span in link.spans if span.dispersion_slope_ps_per_nm2_km is None]
    dispersion = min((abs(span.dispersion_ps_per_nm_km) for span in lacking), default=np.inf)
    half_spread_nm = spread_ghz / 2 * link.wavelength_nm**2 / SPEED_OF_LIGHT_M_PER_S
    change, has_raman = DISPERSION_SLOPE_PS_PER_NM2_KM * half_spread_nm, link.has_raman_scattering
    if change > MAX_DISPERSION_CHANGE / (STRICTER_WITH_ONE if has_raman else 1) * dispersion:
        yield (
            f"a typical dispersion slope would move D = {dispersion:g} ps/nm/km by {change:.2g} at "
            f"the comb's edges, and none is set{_remedy(has_raman, 'Raman gain')}"
        )


def _remedy(other_is_set: bool, other: str) -> str:
    why = f". The {other}, which is set, moves the NLI the other way" if other_is_set else ""
    return f"{why}; give it, or name the fibre"


def _dispersion_zero(profiles: Profiles) -> Iterator[str]:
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
        yield (
            "a fibre's dispersion passes through zero in or next to the channels' band, but the "
            "model takes it as constant across a channel; check with `megn simulate`"
        )
