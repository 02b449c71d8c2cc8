"""One channel, or one of its subcarriers, at the receiver. Its power and window are still open."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.comb import Slot
from megn_lib.link.crosstalk import crosstalk
from megn_lib.link.line import Line
from megn_lib.link.transceiver import PhaseRecovery, Transceiver
from megn_lib.model.budget import Budget
from megn_lib.model.effective import Effective, signal_ase_per_w
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.recovery import tracked
from megn_lib.units import from_db


class SecondOrder(NamedTuple):
    """What the whole channel's Gaussian integrals give its carriers."""

    per_w: float
    """c₁, per watt of one carrier."""
    behind_amplifier: RealArray


class Recovered(NamedTuple):
    """Behind the phase recovery."""

    effective: Effective
    budget: Budget

    def noise(self, power_w: float) -> float:
        return self.budget.total(self.effective.eta_at(power_w) * power_w**2, power_w)


@dataclass(frozen=True, eq=False)
class Carrier:
    first: FirstOrder
    gaussian: FirstOrder
    """The same with Gaussian symbols on every channel."""
    second_order: SecondOrder
    line: Line
    transceiver: Transceiver
    _recovered: dict[PhaseRecovery, Recovered] = field(default_factory=dict, init=False)

    @property
    def slot(self) -> Slot:
        return self.line.slots[self.first.index]

    @cached_property
    def budget(self) -> Budget:
        """With no phase recovery and perfect lasers, as the published models have it."""
        index, terminal_db = self.first.index, self.slot.terminal_snr_db
        terminal = 0.0 if terminal_db is None else from_db(-terminal_db)
        return Budget(
            ase_w=float(self.line.ase_powers_w[index]),
            transceiver=self.transceiver.noise_to_signal + terminal,
            crosstalk=self.first.bank.memo(crosstalk, self.line.slots, index),
        )

    def behind(self, recovery: PhaseRecovery) -> Recovered:
        if recovery not in self._recovered:
            eta, growth = self.first.bank.memo(tracked, self.first, recovery)
            budget = replace(
                self.budget,
                growth=growth,
                eepn=self._lasers.eepn,
                laser_rad2=self._lasers.tracking_error_rad2(recovery),
                has_pilots=bool(recovery.pilot_spacing),
            )
            self._recovered[recovery] = Recovered(self._effective(eta, recovery), budget)
        return self._recovered[recovery]

    @cached_property
    def _lasers(self) -> Lasers:
        return Lasers.on(self.line.link, self.slot, self.transceiver.linewidth_khz)

    def _effective(self, eta: float, recovery: PhaseRecovery) -> Effective:
        first, line = self.first, self.line
        if not first.eta("gn") > 0:
            return Effective(eta, 0.0, 0.0)
        untracked = 1.0
        if recovery.window:
            untracked = first.bank.memo(tracked, self.gaussian, recovery).eta
            untracked /= self.gaussian.eta("refined")
        # A booster's noise joins that of the amplifier before it, or comes ahead of all.
        noise = np.pad(line.booster_noise, [(0, 1), (0, 0)])
        noise[1:] += line.span_noise
        return Effective(
            eta,
            # It is the mean phase that shifts the phase matching.
            self.second_order.per_w * first.relative_rotation,
            signal_ase_per_w(
                eta,
                first.gaussian_by_channel,
                first.index,
                np.append(1, self.second_order.behind_amplifier),
                noise * line.powers_w[first.index],
                untracked,
            ),
        )
