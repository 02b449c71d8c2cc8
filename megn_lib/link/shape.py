"""A span whose power is any sum of exponentials, which keeps the link function in closed form."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.link.span import DB_PER_E_FOLD, Span

TOLERANCE = 2e-5
MOST_TERMS = 18
_NODES, _WEIGHTS = legendre.leggauss(48)

Terms = tuple[tuple[float, float], ...]
"""Each decay rate per km, and its coefficient."""


@dataclass(frozen=True, kw_only=True)
class ShapedSpan(Span):
    """One channel's view of a span. Its power is Σ c·exp(−rate·z) times `power_into_fibre`."""

    terms: Terms = ()

    def __post_init__(self) -> None:
        """It is made from values that were checked."""


def terms_of(span: Span) -> Terms:
    if isinstance(span, ShapedSpan):
        return span.terms
    return tuple((n * span.power_decay_per_km, c) for n, c in enumerate(span.power_profile, 1))


def points_along(span: Span) -> tuple[RealArray, RealArray]:
    """Distances and weights for ∫dz, in km."""
    return span.length_km * (_NODES + 1) / 2, span.length_km * _WEIGHTS / 2


def shaped(span: Span, powers: RealArray) -> Span:
    """`span`, with the fewest terms that give these `powers` at `points_along` it.

    ISRS and forward pumps act where the power enters, so they add terms that decay faster than the
    loss. Backward pumps add terms that decay from the far end.
    """
    (z_km, steps_km), decay = points_along(span), span.power_decay_per_km
    weights = np.sqrt(steps_km / (steps_km @ powers**2))
    if np.linalg.norm(weights * (powers - np.exp(-decay * z_km))) < TOLERANCE:
        return span
    step, rises = max(decay, 1 / span.length_km), powers[-1] > powers[-2]
    for count in range(1, MOST_TERMS + 1):
        for backward in [count] if rises else [0, count] * (count > 6) or [0]:
            rates = np.append(decay + step * np.arange(count), -step * np.arange(backward))
            peaks = np.maximum(-rates * span.length_km, 0)
            basis = weights[:, None] * np.exp(-np.outer(z_km, rates) - peaks)
            fit = np.linalg.lstsq(basis, weights * powers, rcond=1e-10)[0].round(9)
            if np.linalg.norm(basis @ fit - weights * powers) < TOLERANCE:
                terms = zip(rates.tolist(), (fit * np.exp(-peaks)).tolist(), strict=True)
                return ShapedSpan(**vars(span), terms=tuple(terms))
    gain_db = np.ptp(np.log(powers) + decay * z_km) * DB_PER_E_FOLD
    raise InputError(
        f"Raman scattering changes a channel's power by {math.ceil(gain_db)} dB within one span, "
        "which is more than the model follows; lower the power, the pumps or the Raman gain",
        "launch_power_dbm",
    )
