"""A system's operating curve. Whoever needs an SNR or a best power asks it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError
from megn_lib.kernels.band import Band
from megn_lib.kernels.bank import KernelBank
from megn_lib.kernels.powers import only_tilts
from megn_lib.link.line import Line, follows_power
from megn_lib.model.answer import prediction_at
from megn_lib.model.bands import as_received, band_of
from megn_lib.model.carrier import Carrier
from megn_lib.model.datasheet import calibrate
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.optimum import lowest_point, rough_optimum_dbm
from megn_lib.model.point import OperatingPoint, at_best_scale, at_best_window
from megn_lib.model.prediction import Prediction
from megn_lib.system import System, split_subcarriers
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

    @property
    def usual_power_dbm(self) -> float:
        """The first order's optimum, unless back-propagation leaves too little of that order."""
        is_cancelled = self.system.transceiver.backprop_steps
        return self.best_power_dbm("effective" if is_cancelled else "refined")

    def point(
        self, power_dbm: float | None, model: str = "effective", eta: float | None = None
    ) -> OperatingPoint:
        if power_dbm is None and not self.system.link.nonlinear_phase_rad_per_w > 0:
            raise InputError(
                "a link with γ = 0 has no optimal power; give a launch power", "launch_power_dbm"
            )
        is_searched = power_dbm is None and follows_power(self.system.link)
        if is_searched and eta is not None:
            return self._search(model, eta)
        if power_dbm not in self._points:
            self._points[power_dbm] = self._search() if is_searched else self.solved(power_dbm)
        return self._points[power_dbm]

    def solved(
        self, power_dbm: float | None, nodes_at_dbm: float | None = None, sample: bool = False
    ) -> OperatingPoint:
        """A `sample` has two subcarriers stand for all."""
        system, transceiver = self.system, self.system.transceiver
        band = band_of(self.bank, system, self.among, power_dbm, nodes_at_dbm)
        carriers_at = partial(self._carriers, band, power_dbm, sample)
        own_dbm = None if power_dbm is None else power_dbm + system.slot.relative_power_db
        if transceiver.backprop_steps and transceiver.backprop_scale is None:
            return at_best_scale(carriers_at, own_dbm)
        return at_best_window(carriers_at(transceiver.backprop_scale or 0.0), own_dbm)

    def _carriers(
        self, whole: Band, power_dbm: float | None, sample: bool, scale: float
    ) -> list[Carrier]:
        """By subcarrier of the channel under test, at this `scale` of any back-propagation."""
        bank, system, recovery = self.bank, self.system, self.system.transceiver.phase_recovery
        calibration = bank.memo(calibrate, system.transceiver, system.signal, system.slot)
        split, members = bank.memo(split_subcarriers, system)
        own, (_, gamma_factor) = members[system.under_test], bank.reduced(system.link)
        band, plain = (as_received(bank, system, whole, own, one) for one in (scale, 0.0))
        data = tuple(signal.covariances for signal in split.signals)
        pilots = recovery.pilot_spacing, recovery.pilot_boost_db
        factor = gamma_factor / len(own)  # η is then per watt of the whole channel
        uncompensated = [
            bank.memo(FirstOrder, bank, plain, index, data, self.memory, factor, pilots)
            for index in (own[len(own) // 4 :: len(own) // 2] if sample and len(own) > 3 else own)
        ]
        place, phase = bank.neighbourhood(whole, system.slots, system.under_test)
        quartic = float(bank[place]["second_order"][0]) * (phase * gamma_factor) ** 3
        gn = fmean(first.eta("gn") for first in uncompensated)
        line = bank.line(system.link, split.slots, dbm_to_w(power_dbm or 0))
        return [
            Carrier(
                first=first.changed(band=band),
                uncompensated=first,
                line=line,
                transceiver=system.transceiver,
                calibration=calibration,
                second_order_per_w=quartic / gn * first.relative_rotation if gn else 0.0,
                behind_amplifier=bank[place]["behind_amplifier"][0],
            )
            for first in uncompensated
        ]

    def _search(self, model: str = "effective", eta: float | None = None) -> OperatingPoint:
        """Unless the line only tilts, nodes do for a search beyond their range, but for no more."""
        link, slots = self.system.link, self.system.slots
        best_dbm = rough_dbm = rough_optimum_dbm(link, slots)
        line = self.bank.memo(Line, link, slots)
        # Behind filters the outermost subcarriers have most of the noise, and no others show it.
        sample = not any(step.roadm and step.roadm.passband_ghz for step in line.steps)

        def cost(power_dbm: float) -> float:
            # A search that strays plans for its own channel alone.
            curve = self if start_dbm == rough_dbm or only_tilts(link) else replace(self, among=())
            return -curve.solved(power_dbm, start_dbm, sample).snr_db(model, eta)

        for _ in range(4):
            start_dbm = best_dbm
            best_dbm = round(lowest_point(cost, start_dbm, spacing=SEARCH_STEP_DB, within=0.5), 2)
            if abs(best_dbm - start_dbm) <= REACH_OF_NODES_DB:
                break
        if (highest_w := line.highest_launch_power_w) < dbm_to_w(best_dbm):
            highest_dbm = math.floor(100 * w_to_dbm(highest_w)) / 100
            return replace(self.solved(highest_dbm), is_at_output_limit=True)
        return self.solved(best_dbm, start_dbm if only_tilts(link) else None)
