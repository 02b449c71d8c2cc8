"""Where along a span the nonlinearity is applied."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.span import Span, is_distributed

DISTINCT_LENGTHS = 24
"""Steps come in groups of equal length, so that few dispersion operators need storing."""

LENGTHENING, SKETCH_LENGTHENING = 0.5, 0.7
"""A step's length goes as the local power to the minus this."""


class Steps(NamedTuple):
    """Each step's nonlinearity acts at its centroid of power."""

    centroids_km: RealArray
    effective_lengths_km: RealArray
    depths_km: RealArray
    """The standard deviation of each step's power about its centroid."""


def stepped(span: Span) -> Span:
    """The span to plan steps for. With a distributed gain the power may peak anywhere."""
    return replace(span, loss_db_per_km=0.0) if is_distributed(span) else span


def grouped(count: int) -> tuple[int, int]:
    """The number of groups that hold at least `count` steps, and the steps in each."""
    group = math.ceil(count / DISTINCT_LENGTHS)
    return math.ceil(count / group), group


def plan_steps(span: Span, count: int, is_fine: bool) -> Steps:
    groups, group = grouped(count)
    decay, along = span.power_decay_per_km, np.linspace(0, 1, groups + 1)
    if decay * span.length_km < 1e-6:
        lengths = np.full(groups * group, span.length_km / (groups * group))
        return Steps(np.cumsum(lengths) - lengths / 2, lengths, lengths / math.sqrt(12))

    slow = (LENGTHENING if is_fine else SKETCH_LENGTHENING) * decay
    edges = -np.log1p(along[:-1] * np.expm1(-slow * span.length_km)) / slow
    lengths = np.repeat(np.diff(edges, append=span.length_km) / group, group)
    starts = np.cumsum(lengths) - lengths
    return Steps(
        centroids_km=starts + 1 / decay - lengths / np.expm1(decay * lengths),
        effective_lengths_km=-np.exp(-decay * starts) * np.expm1(-decay * lengths) / decay,
        # This joins the two limits, of a step with no loss and of one that loses everything.
        depths_km=1 / np.sqrt(12 / lengths**2 + decay**2),
    )
