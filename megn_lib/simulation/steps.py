"""Where along a span the nonlinearity is applied."""

import math
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.link import MANAKOV_FACTOR, Link
from megn_lib.link.span import Span

DISTINCT_LENGTHS = 24
"""Steps come in groups of equal length, so that few dispersion operators need storing."""

LENGTHENING = 0.5
"""A step's length goes as the local power to the minus this."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Each step's nonlinearity acts at its centroid of power."""

    gaps_km: RealArray
    """From the span's start to the first centroid, between centroids, and on to the end."""
    effective_lengths_km: RealArray


def step_count(link: Link, span: Span, largest_product: float, total_power_w: float) -> int:
    """Enough steps for η to 0.1%, where (f₁−f)(f₂−f) reaches `largest_product`.

    A step must resolve the phase mismatch of the mixing products that matter, and turn the
    phase but little. Both fall off with the power, hence the decaying length.
    """
    decay = LENGTHENING * span.power_decay_per_km * span.length_km
    share = -math.expm1(-decay) / decay if decay else 1.0
    mismatch_turns = abs(link.spread_symbols(span)) * largest_product * share
    phase_rad = MANAKOV_FACTOR * span.gamma_per_w_km * span.effective_length_km * total_power_w
    return math.ceil(13 + 4.3 * mismatch_turns + 40 * phase_rad)


def plan_steps(span: Span, count: int) -> Steps:
    group = math.ceil(count / DISTINCT_LENGTHS)
    groups = math.ceil(count / group)
    decay, along = span.power_decay_per_km, np.linspace(0, 1, groups + 1)
    if decay * span.length_km < 1e-6:
        lengths = np.full(groups * group, span.length_km / (groups * group))
        return _from_centroids(span, np.cumsum(lengths) - lengths / 2, lengths)

    slow = LENGTHENING * decay
    edges = -np.log1p(along[:-1] * np.expm1(-slow * span.length_km)) / slow
    lengths = np.repeat(np.diff(edges, append=span.length_km) / group, group)
    starts = np.cumsum(lengths) - lengths
    centroids = starts + 1 / decay - lengths / np.expm1(decay * lengths)
    return _from_centroids(
        span, centroids, -np.exp(-decay * starts) * np.expm1(-decay * lengths) / decay
    )


def _from_centroids(span: Span, centroids_km: RealArray, effective_km: RealArray) -> Steps:
    return Steps(np.diff(centroids_km, prepend=0, append=span.length_km), effective_km)
