"""One channel, or one of its subcarriers, at the receiver. Its power and window are still open."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.link.comb import Slot
from megn_lib.link.line import Line
from megn_lib.link.receiver import crosstalk, shot_noise, transceiver_noise
from megn_lib.link.transceiver import PhaseRecovery, Transceiver
from megn_lib.model.budget import Budget
from megn_lib.model.datasheet import Calibration
from megn_lib.model.equaliser import Equaliser
from megn_lib.model.first_order import NO_PILOTS, FirstOrder
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.recovery import behind, tracked

GAUSSIAN = gaussian_covariances()


@dataclass(frozen=True, eq=False)
class Carrier:
    """It gathers its noises in a `Budget`. Powers and η refer to its whole channel."""

    first: FirstOrder
    uncompensated: FirstOrder
    """The same without back-propagation."""
    line: Line
    transceiver: Transceiver
    calibration: Calibration
    second_order_per_w: float
    """c₁, by which the mean phase shifts the phase matching."""
    behind_amplifier: RealArray
    """The share of the GN model's η that arises behind each span's amplifier."""
    _budgets: dict[PhaseRecovery, Budget] = field(default_factory=dict, init=False)

    @property
    def slot(self) -> Slot:
        return self.line.slots[self.first.index]

    @property
    def solved_w(self) -> float:
        """The power for which the line was solved."""
        return float(self.line.powers_w[self.first.index]) * (self.slot.whole.subcarriers or 1)

    @property
    def transmission(self) -> float:
        """The received power over the launched."""
        return float(self.line.received_w[self.first.index] / self.line.powers_w[self.first.index])

    @cached_property
    def ideal(self) -> Budget:
        """With no phase recovery and perfect lasers, as the published models have it."""
        line, index, first, own = self.line, self.first.index, self.first, self.calibration.budget
        shot_w = shot_noise(line, index, self.transceiver) * self.solved_w
        xpm_share = first.parts("refined")["cross_channel"] / (first.eta("refined") or 1)
        return replace(
            own,
            ase_w=float(line.noise["ase"][index]) * self.solved_w,
            receiver_w=max(shot_w, own.receiver_w / self.transmission),
            transceiver=transceiver_noise(self.transceiver, line, index) + own.transceiver,
            crosstalk=first.bank.memo(crosstalk, line.slots, index),
            rayleigh=float(line.noise["rayleigh"][index]),
            distributed=float(line.noise["distributed"][index]),
            equaliser=Equaliser.needed(line, index, first.bank.memo),
            xpm_share=min(max(xpm_share, 0), 1),
        )

    def behind(self, recovery: PhaseRecovery) -> Budget:
        if recovery not in self._budgets:
            eta, phase = self.first.bank.memo(tracked, self.first, recovery)
            untracked = self._untracked(recovery)
            # What back-propagation adds to the GN model's η, for noise ahead of each span and
            # behind the last, and the η of the NLI that is cut off ahead of it.
            band, unstepped = self.first.band, (np.zeros(len(self.behind_amplifier) + 1), 0.0)
            stepped, beyond_band = band.mixing if isinstance(band, BackPropagated) else unstepped
            stepped = (1 + 2 * untracked) * self.first.gamma_factor**2 * stepped
            self._budgets[recovery] = replace(
                behind(self.ideal, recovery, self._lasers, self.first.own),
                eta=eta,
                phase_share=phase / eta if eta > 0 else 0.0,
                second_order_per_w=self.second_order_per_w,
                signal_ase_per_w=self._signal_ase_per_w(eta, untracked, stepped),
                receiver_mixing=float(stepped[-1]),
                # NLI passes the steps as noise does: all that was cut off, and half of the rest.
                stray_eta=self.first.gamma_factor**2 * beyond_band + eta / 2,
            )
        return self._budgets[recovery]

    def _signal_ase_per_w(self, eta: float, untracked: float, stepped: RealArray) -> float:
        if not self.first.eta("gn") > 0:
            return 0.0
        # A booster's noise joins that of the amplifier before it, or comes ahead of all.
        noise = np.pad(self.line.booster_noise, [(0, 1), (0, 0)])
        noise[1:] += self.line.span_noise
        noise_w, by_channel = noise * self.solved_w, self.uncompensated.gaussian_by_channel
        own_w, share = noise_w[:, self.first.index], np.append(1, self.behind_amplifier)
        # Of three mixing fields one is the channel's own and two are the other channel's.
        # Noise in those two turns the signal's phase, which is the part that a tracker can follow.
        mixing = own_w * by_channel.sum() + 2 * untracked * np.sum(noise_w * by_channel, axis=1)
        # Noise that is added late has lost less of its power to the NLI than the signal has.
        spared = eta * own_w * (1 - share)
        return float(np.sum(share * mixing + spared + own_w * stepped))

    def _untracked(self, recovery: PhaseRecovery) -> float:
        """The share of Gaussian symbols' NLI that the phase recovery leaves."""
        whole = recovery.window and self._gaussian.eta("refined")
        return self.first.bank.memo(tracked, self._gaussian, recovery).eta / whole if whole else 1.0

    @cached_property
    def _gaussian(self) -> FirstOrder:
        return self.uncompensated.changed(data=(GAUSSIAN,) * len(self.line.slots), pilots=NO_PILOTS)

    @cached_property
    def _lasers(self) -> Lasers:
        return Lasers.of(self.transceiver, self.slot, self.line.link)
