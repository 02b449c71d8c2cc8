"""One channel, or one of its subcarriers, at the receiver. Its power and window are still open."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from megn_lib.link.comb import Slot
from megn_lib.link.crosstalk import crosstalk
from megn_lib.link.receiver import shot_noise, transceiver_noise
from megn_lib.link.transceiver import PhaseRecovery, Transceiver
from megn_lib.model.budget import Budget
from megn_lib.model.datasheet import Calibration
from megn_lib.model.equaliser import Equaliser
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.orders import Orders
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.recovery import behind, tracked


@dataclass(frozen=True, eq=False)
class Carrier:
    orders: Orders
    transceiver: Transceiver
    calibration: Calibration
    share: float
    """Of its channel's power, to which its budgets refer."""
    _budgets: dict[PhaseRecovery, Budget] = field(default_factory=dict, init=False)

    @property
    def first(self) -> FirstOrder:
        return self.orders.first

    @property
    def slot(self) -> Slot:
        return self.orders.line.slots[self.first.index]

    @cached_property
    def ideal(self) -> Budget:
        """With no phase recovery and perfect lasers, as the published models have it."""
        line, index = self.orders.line, self.first.index
        power_w, parts = float(line.powers_w[index]) / self.share, self.first.parts["refined"]
        receiver = max(
            shot_noise(line, index, self.transceiver), self.calibration.receiver_w / self.received_w
        )
        own = transceiver_noise(self.transceiver, line, index) + self.calibration.transceiver
        return Budget(
            ase_w=float(line.ase_powers_w[index]) / self.share,
            receiver_w=receiver * power_w,
            transceiver=own,
            measured=self.calibration.measured,
            crosstalk=self.first.bank.memo(crosstalk, line.slots, index),
            rayleigh=float(line.noise["rayleigh"][index]),
            distributed=float(line.noise["distributed"][index]),
            equaliser=Equaliser.needed(line, index, self.first.bank.memo),
            xpm_share=min(max(parts["cross_channel"] / (sum(parts.values()) or 1), 0), 1),
        )

    @property
    def received_w(self) -> float:
        """Of its channel, at the power for which the line was solved."""
        return float(self.orders.line.received_w[self.first.index]) / self.share

    def behind(self, recovery: PhaseRecovery) -> Budget:
        if recovery not in self._budgets:
            eta, phase = self.first.bank.memo(tracked, self.first, recovery)
            self._budgets[recovery] = replace(
                behind(self.ideal, recovery, self._lasers, self.first.own),
                eta=eta * self.share**2,
                phase_share=phase / eta if eta > 0 else 0.0,
                second_order_per_w=self.orders.second_order_per_w * self.share,
                signal_ase_per_w=self.orders.signal_ase_per_w(recovery) * self.share,
                receiver_mixing=self.orders.receiver_mixing(recovery) * self.share**2,
                stray_eta=self.orders.stray_eta(recovery) * self.share**2,
            )
        return self._budgets[recovery]

    @cached_property
    def _lasers(self) -> Lasers:
        return Lasers.of(self.transceiver, self.slot, self.orders.line.link)
