"""A system's operating curve. Whoever needs an SNR or a best power asks it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError
from megn_lib.kernels.bank import KernelBank
from megn_lib.link.line import Line
from megn_lib.model.answer import prediction_at
from megn_lib.model.backpropagation import at_best_scale
from megn_lib.model.carrier import Carrier
from megn_lib.model.datasheet import calibrate
from megn_lib.model.optimum import lowest_point, rough_optimum_dbm
from megn_lib.model.orders import orders_of
from megn_lib.model.point import OperatingPoint
from megn_lib.model.prediction import Prediction
from megn_lib.system import System
from megn_lib.units import dbm_to_w, w_to_dbm

SEARCH_STEP_DB = 0.25
REACH_OF_NODES_DB = 1.5
"""The kernels that were planned for one power serve those so far from it."""


@dataclass(frozen=True, eq=False)
class OperatingCurve:
    """The channel under test against the launch power, where None stands for the best.

    The line is solved again wherever its gains follow the power. An `eta`, such as a simulated one,
    stands in for the model's at every power. NaN says that a negative η leaves no answer.
    """

    bank: KernelBank
    memory: int
    """The M of the paper's models."""
    system: System[SignalSummary]
    among: Sequence[int] = ()
    """All the channels that will be asked for, so that they share work."""
    _points: dict[float | None, OperatingPoint] = field(default_factory=dict, init=False)

    def at(self, power_dbm: float | None) -> Prediction:
        return prediction_at(self.point(power_dbm), self.system)

    def best(self) -> Prediction:
        """Where the gains follow the power, every model is given at the effective one's optimum."""
        return self.at(None)

    def snr_db(
        self, power_dbm: float | None, model: str = "effective", eta: float | None = None
    ) -> float:
        if power_dbm is None and math.isnan(self.best_power_dbm(model, eta)):
            return math.nan
        return self.point(power_dbm, model, eta).snr_db(model, eta)

    def best_power_dbm(self, model: str = "effective", eta: float | None = None) -> float:
        if not min(self.point(None).etas(model, eta)) > 0:
            return math.nan
        point = self.point(None, model, eta)
        return point.power_dbm(model, eta) - self.system.slot.relative_power_db

    def point(
        self, power_dbm: float | None, model: str = "effective", eta: float | None = None
    ) -> OperatingPoint:
        if power_dbm is not None or not self._planned.follows_power:
            if power_dbm not in self._points:
                self._points[power_dbm] = self.solved(power_dbm)
            return self._points[power_dbm]
        return self._best_point if eta is None else self._search(model, eta)

    def solved(
        self, power_dbm: float | None, nodes_at_dbm: float | None = None, sample: bool = False
    ) -> OperatingPoint:
        """A `sample` has two subcarriers stand for all."""
        system, slot = self.system, self.system.slot
        if power_dbm is None:
            self._require_optimum()
        calibration = self.bank.memo(calibrate, system.transceiver, system.signal, slot)
        share, transceiver = 1 / (slot.subcarriers or 1), system.transceiver

        def carriers(scale: float | None = None) -> list[Carrier]:
            where = self.among, power_dbm, nodes_at_dbm, sample, scale
            orders = orders_of(self.bank, self.memory, system, *where)
            return [Carrier(one, transceiver, calibration, share) for one in orders]

        own_dbm = None if power_dbm is None else power_dbm + slot.relative_power_db
        if transceiver.backprop_steps and transceiver.backprop_scale is None:
            return at_best_scale(carriers, own_dbm)
        return OperatingPoint.of(carriers(), own_dbm)

    @cached_property
    def _best_point(self) -> OperatingPoint:
        return self._search("effective", None)

    def _search(self, model: str, eta: float | None) -> OperatingPoint:
        def cost(power_dbm: float) -> float:
            return -self.solved(power_dbm, start_dbm, sample=True).snr_db(model, eta)

        self._require_optimum()
        best_dbm = rough_optimum_dbm(self.system.link, self.system.slots)
        for _ in range(4):
            start_dbm = best_dbm
            best_dbm = round(lowest_point(cost, start_dbm, spacing=SEARCH_STEP_DB, within=0.5), 2)
            if abs(best_dbm - start_dbm) <= REACH_OF_NODES_DB:
                break
        if (highest_w := self._planned.highest_launch_power_w) < dbm_to_w(best_dbm):
            highest_dbm = math.floor(100 * w_to_dbm(highest_w)) / 100
            return replace(self.solved(highest_dbm), is_at_output_limit=True)
        return self.solved(best_dbm, start_dbm)

    @cached_property
    def _planned(self) -> Line:
        return self.bank.memo(Line, self.system.link, self.system.slots)

    def _require_optimum(self) -> None:
        if not self.system.link.nonlinear_phase_rad_per_w > 0:
            raise InputError(
                "a link with γ = 0 has no optimal power; give a launch power", "launch_power_dbm"
            )
