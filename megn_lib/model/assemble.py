"""From a system to a prediction: its carriers, the best power and window, and the caveats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.covariances.pilots import with_pilots
from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError
from megn_lib.kernels.bank import KernelBank, Request
from megn_lib.link.line import follows_power
from megn_lib.model import validity
from megn_lib.model.band_validity import band_caveats
from megn_lib.model.carrier import Carrier, SecondOrder
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.optimum import lowest_point, rough_optimum_dbm
from megn_lib.model.prediction import Prediction
from megn_lib.model.reception import Reception
from megn_lib.model.tracker.validity import tracker_caveats
from megn_lib.system import System, split_subcarriers
from megn_lib.units import dbm_to_w

GAUSSIAN = gaussian_covariances()
SEARCH_STEP_DB = 0.25
REACH_OF_NODES_DB = 1.5
"""The kernels that were planned for one power serve those so far from it."""


def kernel_requests(bank: KernelBank, system: System, among: Sequence[int] = ()) -> list[Request]:
    """What a system will ask of `bank`, as far as that can be told before its optimal power."""
    link, power_dbm, nodes_at_w = system.link, system.launch_power_dbm, None
    if power_dbm is None and follows_power(link):
        nodes_at_w = dbm_to_w(power_dbm := rough_optimum_dbm(link, system.slots))
    tested = among or [system.under_test]
    return bank.requests(link, system.slots, tested, dbm_to_w(power_dbm or 0), nodes_at_w)


@dataclass(eq=False)
class Model:
    """Every model on the kernels of `bank`. `memory` is the M of the paper's models.

    The bank remembers the first order, so another power, noise figure or receiver costs little.
    """

    bank: KernelBank
    memory: int

    def predict(self, system: System[SignalSummary], among: Sequence[int] = ()) -> Prediction:
        """The channel under test. Naming in `among` all that will be asked lets them share work."""
        link, power_dbm = system.link, system.launch_power_dbm
        if power_dbm is None and not link.nonlinear_phase_rad_per_w > 0:
            raise InputError(
                "a link with γ = 0 has no optimal power; give a launch power", "launch_power_dbm"
            )
        nodes_at_dbm = None
        if power_dbm is None and follows_power(link):
            power_dbm, nodes_at_dbm = self._best_power_dbm(system, among)
        reception = self.reception(system, power_dbm, among, nodes_at_dbm)
        prediction = reception.prediction(system.signal)

        middle, memo = reception.middle, self.bank.memo
        power_w = dbm_to_w(prediction.launch_power_dbm["effective"] - system.slot.relative_power_db)
        caveats = (
            *(one for summary in dict.fromkeys(system.signals) for one in summary.caveats),
            *prediction.caveats,
            *memo(validity.first_order_caveats, middle.first),
            *memo(tracker_caveats, middle.first, reception.recovery),
            *validity.power_caveats(prediction),
            *validity.recovery_caveats(prediction, reception.recovery),
            *band_caveats(link, system.slots, power_w, memo),
        )
        return replace(prediction, caveats=tuple(dict.fromkeys(caveats)))

    def predict_every(self, system: System[SignalSummary]) -> list[Prediction]:
        """Each channel at one power: by default the refined optimum of the one under test."""
        every = range(len(system.slots))
        if system.launch_power_dbm is None and len(every) > 1:
            optimum_dbm = self.predict(system, every).launch_power_dbm["refined"]
            system = replace(system, launch_power_dbm=optimum_dbm - system.slot.relative_power_db)
        return [self.predict(replace(system, under_test=index), every) for index in every]

    def reception(
        self,
        system: System[SignalSummary],
        power_dbm: float | None,
        among: Sequence[int] = (),
        nodes_at_dbm: float | None = None,
        sample: bool = False,
    ) -> Reception:
        """At a power, or for None at the optimum. A `sample` has two subcarriers stand for all."""
        bank, power_w = self.bank, dbm_to_w(power_dbm or 0)
        nodes_at_w = None if nodes_at_dbm is None else dbm_to_w(nodes_at_dbm)
        split, members = bank.memo(split_subcarriers, system)
        own = members[system.under_test]
        tested = tuple(n for index in among or [system.under_test] for n in members[index])
        reduced, gamma_factor = bank.reduced(system.link)
        band = bank.band(reduced, split.slots, tested, power_w, nodes_at_w)
        line = bank.line(system.link, split.slots, power_w)
        spacing = system.transceiver.phase_recovery.pilot_spacing
        sent = split.map_signals(lambda s: bank.memo(with_pilots, s.covariances, spacing)).signals
        orders = [
            [
                bank.memo(FirstOrder, bank, band, index, signals, self.memory, gamma_factor)
                for signals in (sent, (GAUSSIAN,) * len(sent))
            ]
            for index in (own[len(own) // 4 :: len(own) // 2] if sample and len(own) > 3 else own)
        ]

        place, scale = bank.neighbourhood(
            reduced, system.slots, system.under_test, power_w, nodes_at_w
        )
        gn = fmean(first.eta("gn") for first, _ in orders) / len(own) ** 2
        quartic = float(bank[place]["second_order"][0]) * (scale * gamma_factor) ** 3
        second = SecondOrder(len(own) * quartic / (gn or 1), bank[place]["behind_amplifier"][0])
        carriers = [Carrier(a, b, second, line, system.transceiver) for a, b in orders]
        return Reception(carriers, system.slot, system.transceiver, power_dbm)

    def _best_power_dbm(
        self, system: System[SignalSummary], among: Sequence[int]
    ) -> tuple[float, float]:
        """The effective model's optimum, and the power whose kernels found it.

        Where the gains follow the power, every model is given at this one.
        """

        def cost(power_dbm: float) -> float:
            return -self.reception(
                system, power_dbm, among, start_dbm, sample=True
            ).effective_snr_db

        best_dbm = rough_optimum_dbm(system.link, system.slots)
        for _ in range(4):
            start_dbm = best_dbm
            best_dbm = round(lowest_point(cost, start_dbm, spacing=SEARCH_STEP_DB, within=0.5), 2)
            if abs(best_dbm - start_dbm) <= REACH_OF_NODES_DB:
                break
        return best_dbm, start_dbm
