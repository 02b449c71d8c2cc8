"""A channel's carriers on one solved line, behind the receiver that is given or is best."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from megn_lib.kernels.backpropagation import SCALES, scale_weights
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.budget import Budget, Received
from megn_lib.model.carrier import Carrier
from megn_lib.model.margin import Threshold, margin_db
from megn_lib.model.optimum import crossing, lowest_point, optimal_power_dbm
from megn_lib.model.prediction import TRACKED
from megn_lib.model.tracker.recovery import best_window
from megn_lib.signals.alphabet import Alphabet
from megn_lib.units import dbm_to_w, from_db, to_db

FARTHEST_DB = 90.0
LARGEST_SCALE = 2.0
PARABOLAS = ("eta", "signal_ase_per_w", "receiver_mixing", "stray_eta")
"""What a budget holds that depends on the back-propagation's scale."""


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Powers and η are the channel's. An `eta` that is given stands in for the model's own."""

    carriers: Sequence[Carrier]
    recovery: PhaseRecovery
    given_dbm: float | None
    """None leaves each model at its best power, which needs gains that do not follow it."""
    is_at_output_limit: bool = False

    @property
    def middle(self) -> Carrier:
        return self.carriers[len(self.carriers) // 2]

    @property
    def power_w(self) -> float:
        """The effective model's."""
        return dbm_to_w(self.power_dbm())

    def budgets(self, model: str = "effective") -> list[Budget]:
        return [c.behind(self.recovery) if model in TRACKED else c.ideal for c in self.carriers]

    def etas(self, model: str = "effective", eta: float | None = None) -> list[float]:
        """By carrier."""
        if eta is not None:
            own = self.etas("refined" if model in TRACKED else model)
            return [eta * one / fmean(own) if min(own) > 0 else eta for one in own]
        if model == "effective":
            return [budget.effective_eta(self.power_w) for budget in self.budgets()]
        if model in TRACKED:
            return [budget.eta for budget in self.budgets()]
        return [carrier.first.eta(model) for carrier in self.carriers]

    def power_dbm(self, model: str = "effective", eta: float | None = None) -> float:
        if self.given_dbm is not None:
            return self.given_dbm
        if model == "effective" and eta is None:
            return self._best_dbm
        return optimal_power_dbm(fmean(self.etas(model, eta)), self._falling_w(model))

    def noises(
        self, model: str = "effective", eta: float | None = None, added: float = 0.0
    ) -> list[float]:
        """1/SNR by carrier, with `added` white noise at the receiver's input."""
        power_w = dbm_to_w(self.power_dbm(model, eta))
        pairs = zip(self.budgets(model), self.etas(model, eta), strict=True)
        return [budget.received(power_w, own, added).noise for budget, own in pairs]

    def snr_db(
        self, model: str = "effective", eta: float | None = None, added: float = 0.0
    ) -> float:
        noise = fmean(self.noises(model, eta, added))
        return -to_db(noise) if noise > 0 else math.nan

    def noise_with(self, power_w: float, eta: float | None = None, ase_rise: float = 1) -> float:
        """1/SNR at another power on the same gains, and with `ase_rise` times the ASE."""
        budgets = (b if ase_rise == 1 else b.with_ase(ase_rise) for b in self.budgets())
        return fmean(budget.received(power_w, eta).noise for budget in budgets)

    def received(self) -> list[Received]:
        return [case for one in self.budgets() for case in one.cases(self.power_w)]

    def margin_db(self, alphabet: Alphabet | None = None) -> float | None:
        """Of the signal's own code, or that which another alphabet would have in this noise."""
        threshold = self.middle.calibration.threshold
        if alphabet is not None:
            threshold = Threshold.of_code(alphabet, self.middle.transceiver)
        return margin_db(self.budgets(), self.power_w, threshold) if threshold else None

    def osnr_margin_db(self, margin_db: float) -> float | None:
        """How far the ASE may rise. None without any, or if the code fails even so."""
        threshold, most = (
            self.middle.calibration.threshold,
            fmean(self.noises()) * from_db(margin_db),
        )

        def by_snr(rise_db: float) -> float:
            return math.log(most / self.noise_with(self.power_w, ase_rise=from_db(rise_db)))

        def by_code(rise_db: float) -> float:
            assert threshold
            budgets = (budget.with_ase(from_db(rise_db)) for budget in self.budgets())
            return threshold.spare([case for one in budgets for case in one.cases(self.power_w)])

        if not by_snr(FARTHEST_DB) < 0 < by_snr(-FARTHEST_DB):
            return None
        rise_db = crossing(by_snr, margin_db)
        if self.middle.ideal.equaliser:  # the ASE then has other victims than the receiver's noise
            rise_db = crossing(by_code, rise_db)
        return rise_db if abs(rise_db) < FARTHEST_DB else None

    def _falling_w(self, model: str) -> float:
        """The noise whose share falls as the power rises."""
        return fmean(b.growth * (b.ase_w + b.receiver_w) for b in self.budgets(model))

    @cached_property
    def _best_dbm(self) -> float:
        budgets, falling_w = self.budgets(), self._falling_w("effective")

        def cost(power_dbm: float) -> float:
            power_w = dbm_to_w(power_dbm)
            eta = fmean(budget.effective_eta(power_w) for budget in budgets)
            return math.log(falling_w / power_w + eta * power_w**2)

        return lowest_point(cost, self.power_dbm("refined"), spacing=0.01, within=1e-4)


def at_best_window(carriers: Sequence[Carrier], given_dbm: float | None) -> OperatingPoint:
    """Unless the transceiver has a window, or needs none."""
    recovery = carriers[0].calibration.recovery
    if carriers[0].transceiver.window_is_open and not recovery.window:
        sample = carriers[len(carriers) // 8 :: max(len(carriers) // 4, 1)]
        recovery = best_window(recovery, lambda r: -OperatingPoint(sample, r, given_dbm).snr_db())
    return OperatingPoint(carriers, recovery, given_dbm)


def at_best_scale(
    carriers_at: Callable[[float], Sequence[Carrier]], given_dbm: float | None
) -> OperatingPoint:
    """The best power and window hardly move the best scale, so two rounds settle all three."""
    nodes = [carriers_at(scale) for scale in SCALES]
    point, scale = at_best_window(nodes[-1], given_dbm), 1.0

    def cost(scale: float) -> float:
        budgets = ([c.behind(point.recovery) for c in same] for same in zip(*nodes, strict=True))
        return fmean(_eta_at(scale, same, point.power_w) for same in budgets)

    for _ in range(1 + (given_dbm is None or point.middle.transceiver.window_is_open)):
        scale = min(max(lowest_point(cost, scale, spacing=0.01, within=1e-3), 0), LARGEST_SCALE)
        point = at_best_window(carriers_at(round(scale, 3)), given_dbm)
    return point


def _eta_at(scale: float, budgets: Sequence[Budget], power_w: float) -> float:
    """From a carrier's budgets at `SCALES`. Its depletion would only hide the differences."""
    weights = scale_weights(scale)
    values = {name: np.dot(weights, [getattr(b, name) for b in budgets]) for name in PARABOLAS}
    by_order = replace(budgets[0], **values).eta_by_order(power_w)
    return sum(eta for order, eta in by_order.items() if order != "depletion")
