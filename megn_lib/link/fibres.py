"""Fibres by name. Each value holds at 1550 nm, and its key is a field of `Span`."""

import math
from collections.abc import Mapping
from typing import Any

from megn_lib.errors import InputError, require_number

SPEED_OF_LIGHT_M_PER_S = 299_792_458.0
PLANCK_J_S = 6.626_070_15e-34
BOLTZMANN_J_PER_K = 1.380_649e-23
SILICA_NONLINEAR_INDEX_M2_PER_W = 2.6e-20
CORE_RADIUS_UM = 4.2
FIBRE_WAVELENGTH_NM = 1550.0
LEAST_SILICA_GAMMA_PER_W_KM = 0.5


def carrier_thz(wavelength_nm: float) -> float:
    return SPEED_OF_LIGHT_M_PER_S / wavelength_nm / 1e3


def gamma_from_effective_area(effective_area_um2: float, wavelength_nm: float) -> float:
    """γ = 2πn₂/(λ·A_eff) of a silica fibre, in 1/W/km."""
    require_number("effective_area_um2", effective_area_um2, 2, 10_000, "µm²")
    area_times_wavelength_m3 = effective_area_um2 * 1e-12 * wavelength_nm * 1e-9
    return 2 * math.pi * SILICA_NONLINEAR_INDEX_M2_PER_W / area_times_wavelength_m3 * 1e3


def _fibre(
    loss: float, dispersion: float, slope: float, gamma: float, area_um2: float, raman: float
) -> dict[str, float]:
    """The slopes of loss and γ are not tabulated, and follow from the physics.

    The loss is flat about its minimum. γ goes as f/A_eff, and the Gaussian mode of a step-index
    core of radius a has A_eff = πa²/ln V, where V goes as f.
    """
    over_core = area_um2 / (math.pi * CORE_RADIUS_UM**2)
    gamma_slope = gamma / carrier_thz(FIBRE_WAVELENGTH_NM) * (1 + over_core)
    return {
        "loss_db_per_km": loss,
        "dispersion_ps_per_nm_km": dispersion,
        "dispersion_slope_ps_per_nm2_km": slope,
        "gamma_per_w_km": gamma,
        "gamma_slope_per_w_km_thz": round(gamma_slope, 4),
        "raman_slope_per_w_km_thz": raman,
    }


FIBRES = {
    # The SMF and NZDSF of Semrau et al., arXiv:1903.02506. The Raman gain slope is
    # standard fibre's usual 0.028 /W/km/THz, in proportion to 1/A_eff.
    "ssmf": _fibre(0.2, 17.0, 0.067, 1.2, 80, 0.028),
    "nzdsf": _fibre(0.19, 4.5, 0.05, 1.3, 72, 0.028 * 80 / 72),
    # The large-area fibre of the experiment in Wu et al., arXiv:2604.11601. That paper gives no
    # dispersion slope, so it has that of `ssmf`.
    "large_area": _fibre(
        0.15, 22.4, 0.067, round(gamma_from_effective_area(153, 1550), 3), 153, 0.028 * 80 / 153
    ),
}


def fibre_values(name: str, wavelength_nm: float = FIBRE_WAVELENGTH_NM) -> dict[str, Any]:
    """The fields of `Span` that a named fibre sets."""
    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if key not in FIBRES:
        raise InputError(f"got {name!r}; allowed are {', '.join(FIBRES)}", "fibre")
    if wavelength_nm != FIBRE_WAVELENGTH_NM:
        raise InputError(
            f"a named fibre's values hold at {FIBRE_WAVELENGTH_NM:g} nm, not {wavelength_nm:g}; "
            "keep that wavelength and move the channels by their offsets, or give the values",
            "fibre",
        )
    return dict(FIBRES[key])


def with_fibre(
    name: str | None, given: Mapping[str, Any], wavelength_nm: float = FIBRE_WAVELENGTH_NM
) -> dict[str, Any]:
    """The `given` fields of `Span` over those of a named fibre, if there is one.

    A γ below any silica core's is a hollow core's, and takes the fibre's γ slope and ISRS with it.
    """
    named = {} if name is None else fibre_values(name, wavelength_nm)
    if named and isinstance(gamma := given.get("gamma_per_w_km"), int | float) and gamma >= 0:
        share = min(gamma / LEAST_SILICA_GAMMA_PER_W_KM, 1)
        named["gamma_slope_per_w_km_thz"] *= share
        named["raman_slope_per_w_km_thz"] *= 1 if given.get("pumps") else share
    return named | dict(given)
