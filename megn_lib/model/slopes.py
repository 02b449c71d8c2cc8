"""How η moves with a signal's moments.

η is all but linear in them. So a moment's weight is read off the model itself, by nudging it, and
holds whatever the model does: the phase recovery, pilots, neighbours and subcarriers.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import DOUBLE_DELAY, zero_moments
from megn_lib.model.predict import Predictor
from megn_lib.system import System

NUDGE = 1e-4
EXACT_DELAYS, DELAY_RATIO = 12, 1.25
"""Beyond so many delays the weights are smooth, and are read at delays this ratio apart."""


class Slopes:
    """Of a `model`'s η, as the moments change on all channels that carry the signal under test."""

    def __init__(
        self, predictor: Predictor, system: System, power_dbm: float | None, model: str
    ) -> None:
        self.predictor, self.system = predictor, system
        self.power_dbm, self.model = power_dbm, model
        self.base = self._nudged({}, np.zeros(1))

    def along(self, moved: Mapping[str, float], shape: RealArray) -> float:
        """As each of the `moved` moments grows by its factor times `shape`."""
        return (self._nudged(moved, shape) - self.base) / NUDGE

    def by_delay(self, moved: Mapping[str, float], longest: int) -> RealArray:
        """The same at one delay, for the delays from 0 to `longest`."""
        count = max(math.ceil(math.log(longest / EXACT_DELAYS, DELAY_RATIO)), 1)
        far = np.geomspace(EXACT_DELAYS, max(longest, EXACT_DELAYS), count + 1).round()
        knots, delays = np.unique([*range(EXACT_DELAYS), *far]), np.arange(longest + 1)
        hats = np.array([np.interp(delays, knots, unit) for unit in np.eye(len(knots))])
        hats = hats[hats.any(axis=1)]
        slopes = [self.along(moved, np.trim_zeros(hat, "b")) for hat in hats]
        return np.linalg.solve(hats @ hats.T, slopes) @ hats

    def _nudged(self, moved: Mapping[str, float], shape: RealArray) -> float:
        own = self.system.signal.covariances
        longest, window = max(own.max_delay, len(shape)), max(own.window, *shape.shape[1:], 0)
        moments = {key: own.by_delay(key, longest) for key in own.moments.keys() - DOUBLE_DELAY}
        moments = zero_moments(longest, 0) | moments
        moments |= {key: own.by_gaps(key, window) for key in DOUBLE_DELAY}
        for name, factor in moved.items():
            moments[name][tuple(map(slice, shape.shape))] += NUDGE * factor * shape
        nudged = replace(own, moments=moments, replicates=())
        system = self.system.carrying(replace(self.system.signal, covariances=nudged))
        point = self.predictor.curve(system).solved(self.power_dbm, sample=True)
        return fmean(point.etas(self.model))
