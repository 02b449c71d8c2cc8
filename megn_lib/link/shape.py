"""A span's power as a sum of exponentials, which keeps the link function in closed form."""

import math

import numpy as np
from numpy.polynomial import legendre

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.link.medium import Terms
from megn_lib.link.span import DB_PER_E_FOLD, Span

TOLERANCE = 2e-5
MOST_TERMS = 18
_NODES, _WEIGHTS = legendre.leggauss(48)


def points_along(span: Span) -> tuple[RealArray, RealArray]:
    """Distances and weights for ∫dz, in km."""
    return span.length_km * (_NODES + 1) / 2, span.length_km * _WEIGHTS / 2


def shapes(powers: RealArray, loss: float) -> list[Terms]:
    """The fewest terms that give these `powers`, by [point along a span, profile].

    ISRS and forward pumps act where the power enters, so they add terms that decay faster than the
    `loss`. Backward pumps add terms that decay from the far end.
    """
    along, weights = (_NODES + 1) / 2, np.sqrt(_WEIGHTS / 2)[:, None]
    wanted = weights * powers
    allowed = TOLERANCE * np.linalg.norm(wanted, axis=0)
    if all(np.linalg.norm(wanted - weights * np.exp(-loss * along)[:, None], axis=0) < allowed):
        return [()] * len(allowed)
    step, rises = max(loss, 1), any(powers[-1] > powers[-2])
    for count in range(1, MOST_TERMS + 1):
        for backward in [count] if rises else [0, count] * (count > 6) or [0]:
            decays = np.append(loss + step * np.arange(count), -step * np.arange(backward))
            peaks = np.maximum(-decays, 0)
            basis = weights * np.exp(-np.outer(along, decays) - peaks)
            fits = np.linalg.lstsq(basis, wanted, rcond=1e-10)[0].round(9)
            if all(np.linalg.norm(basis @ fits - wanted, axis=0) < allowed):
                by_profile = (fits.T * np.exp(-peaks)).tolist()
                return [tuple(zip(decays.tolist(), fit, strict=True)) for fit in by_profile]
    gain_db = np.ptp(np.log(powers) + loss * along[:, None], axis=0).max() * DB_PER_E_FOLD
    raise InputError(
        f"Raman scattering changes a channel's power by {math.ceil(gain_db)} dB within one span, "
        "which is more than the model follows; lower the power, the pumps or the Raman gain",
        "launch_power_dbm",
    )
