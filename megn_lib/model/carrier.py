"""One channel, or one of its subcarriers, at the receiver. Its power and window are still open."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from megn_lib.link.comb import Slot
from megn_lib.link.crosstalk import crosstalk
from megn_lib.link.transceiver import PhaseRecovery, Transceiver
from megn_lib.model.budget import Budget
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.orders import Orders
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.recovery import tracked
from megn_lib.units import from_db


@dataclass(frozen=True, eq=False)
class Carrier:
    orders: Orders
    transceiver: Transceiver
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
        line, index, terminal_db = self.orders.line, self.first.index, self.slot.terminal_snr_db
        terminal = 0.0 if terminal_db is None else from_db(-terminal_db)
        return Budget(
            ase_w=float(line.ase_powers_w[index]) / self.share,
            transceiver=self.transceiver.noise_to_signal + terminal,
            crosstalk=self.first.bank.memo(crosstalk, line.slots, index),
        )

    def behind(self, recovery: PhaseRecovery) -> Budget:
        if recovery not in self._budgets:
            eta, growth = self.first.bank.memo(tracked, self.first, recovery)
            self._budgets[recovery] = replace(
                self.ideal,
                eta=eta * self.share**2,
                second_order_per_w=self.orders.second_order_per_w * self.share,
                signal_ase_per_w=self.orders.signal_ase_per_w(recovery) * self.share,
                growth=growth,
                eepn=self._lasers.eepn,
                laser_rad2=self._lasers.tracking_error_rad2(recovery),
                has_pilots=bool(recovery.pilot_spacing),
            )
        return self._budgets[recovery]

    @cached_property
    def _lasers(self) -> Lasers:
        return Lasers.on(self.orders.line.link, self.slot, self.transceiver.linewidth_khz)
