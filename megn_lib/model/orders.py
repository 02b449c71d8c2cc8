"""A system's NLI on the kernels of a bank: its first order, and the two terms beyond."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.covariances.pilots import with_pilots
from megn_lib.covariances.summary import SignalSummary
from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.kernels.band import Band
from megn_lib.kernels.bank import KernelBank, Request
from megn_lib.kernels.powers import only_tilts
from megn_lib.link.line import Line, follows_power
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.optimum import rough_optimum_dbm
from megn_lib.model.tracker.recovery import tracked
from megn_lib.system import System, split_subcarriers
from megn_lib.units import dbm_to_w

GAUSSIAN = gaussian_covariances()


@dataclass(frozen=True, eq=False)
class Orders:
    """Of one channel, or one of its subcarriers, and per watt of that carrier's own power."""

    first: FirstOrder
    uncompensated: FirstOrder
    """The same without back-propagation."""
    gaussian: FirstOrder
    """That with Gaussian symbols on every channel."""
    line: Line
    second_order_per_w: float
    """c₁, by which the mean phase shifts the phase matching."""
    behind_amplifier: RealArray
    """The share of the GN model's η that arises behind each span's amplifier."""
    stepped: RealArray
    """What back-propagation adds to that η, for noise ahead of each span and behind the last."""
    beyond_band: float
    """The η of the NLI that is cut off ahead of the back-propagation."""

    @property
    def backprop_scale(self) -> float | None:
        return self.first.band.scale if isinstance(self.first.band, BackPropagated) else None

    @property
    def own_eta(self) -> float:
        """The GN model's η that ideal back-propagation would take away, or 0 without any."""
        band, parts = self.first.band, self.uncompensated.gaussian_by_channel
        return float(parts[list(band.members)].sum()) if isinstance(band, BackPropagated) else 0.0

    def stray_eta(self, recovery: PhaseRecovery) -> float:
        """NLI passes the steps as noise does: all that was cut off, and of what is left a half."""
        return self.beyond_band + self.first.bank.memo(tracked, self.first, recovery).eta / 2

    def receiver_mixing(self, recovery: PhaseRecovery) -> float:
        """Back-propagation adds this η for each unit of the receiver's noise over the signal."""
        last = float(self.stepped[-1])
        return last and last * (1 + 2 * self._untracked(recovery))

    def signal_ase_per_w(self, recovery: PhaseRecovery) -> float:
        """The mixing with the amplifiers' noise adds this times the power to NLI/signal."""
        first, line, memo = self.first, self.line, self.first.bank.memo
        if not first.eta("gn") > 0:
            return 0.0
        untracked = self._untracked(recovery)
        # A booster's noise joins that of the amplifier before it, or comes ahead of all.
        noise = np.pad(line.booster_noise, [(0, 1), (0, 0)])
        noise[1:] += line.span_noise
        noise_w = noise * line.powers_w[first.index]
        by_channel = self.uncompensated.gaussian_by_channel
        own_w, behind = noise_w[:, first.index], np.append(1, self.behind_amplifier)
        # Of three mixing fields one is the channel's own and two are the other channel's.
        # Noise in those two turns the signal's phase, which is the part that a tracker can follow.
        mixing = own_w * by_channel.sum() + 2 * untracked * np.sum(noise_w * by_channel, axis=1)
        # Noise that is added late has lost less of its power to the NLI than the signal has.
        spared = memo(tracked, first, recovery).eta * own_w * (1 - behind)
        return float(np.sum(behind * mixing + spared + (1 + 2 * untracked) * own_w * self.stepped))

    def _untracked(self, recovery: PhaseRecovery) -> float:
        """The share of Gaussian symbols' NLI that the phase recovery leaves."""
        whole = recovery.window and self.gaussian.eta("refined")
        return self.first.bank.memo(tracked, self.gaussian, recovery).eta / whole if whole else 1.0


def orders_of(
    bank: KernelBank,
    memory: int,
    system: System[SignalSummary],
    among: Sequence[int],
    power_dbm: float | None,
    nodes_at_dbm: float | None = None,
    sample: bool = False,
    scale: float | None = None,
) -> list[Orders]:
    """By subcarrier of the channel under test. A `sample` has two of them stand for all.

    A `scale` of the back-propagation stands in for the transceiver's.
    """
    if nodes_at_dbm is not None and not only_tilts(system.link):
        if not sample:
            nodes_at_dbm = None  # beyond their range these nodes do for a search, but no more
        elif nodes_at_dbm != rough_optimum_dbm(system.link, system.slots):
            among = ()  # a search that strays plans for its own channel alone
    whole = _band(bank, system, among, power_dbm, nodes_at_dbm)
    split, members = bank.memo(split_subcarriers, system)
    own, (_, gamma_factor) = members[system.under_test], bank.reduced(system.link)
    scale = (system.transceiver.backprop_scale or 0.0) if scale is None else scale
    recovery = system.transceiver.phase_recovery
    pilots = recovery.pilot_spacing, recovery.pilot_boost_db
    sent = split.map_signals(lambda s: bank.memo(with_pilots, s.covariances, *pilots)).signals
    band, plain = (_received(bank, system, whole, own, one) for one in (scale, 0.0))
    firsts = [
        [
            bank.memo(FirstOrder, bank, one, index, signals, memory, gamma_factor)
            for one, signals in ((band, sent), (plain, sent), (plain, (GAUSSIAN,) * len(sent)))
        ]
        for index in (own[len(own) // 4 :: len(own) // 2] if sample and len(own) > 3 else own)
    ]

    place, phase = bank.neighbourhood(whole, system.slots, system.under_test)
    gn = fmean(first.eta("gn") for _, first, _ in firsts) / len(own) ** 2
    quartic = float(bank[place]["second_order"][0]) * (phase * gamma_factor) ** 3
    per_w, behind = len(own) * quartic / gn if gn else 0.0, bank[place]["behind_amplifier"][0]
    mixing = band.mixing if isinstance(band, BackPropagated) else (np.zeros(len(behind) + 1), 0.0)
    stepped, beyond = gamma_factor**2 * mixing[0], gamma_factor**2 * mixing[1]
    line = bank.line(system.link, split.slots, dbm_to_w(power_dbm or 0))
    return [
        Orders(a, b, c, line, per_w and per_w * b.relative_rotation, behind, stepped, beyond)
        for a, b, c in firsts
    ]


def kernel_requests(bank: KernelBank, system: System, among: Sequence[int] = ()) -> list[Request]:
    """What symmetric signals will ask of `bank`, as far as can be told before the optimal power."""
    power_dbm, nodes_at_dbm = system.launch_power_dbm, None
    if power_dbm is None and follows_power(system.link):
        power_dbm = nodes_at_dbm = rough_optimum_dbm(system.link, system.slots)
    whole, tested = (
        _band(bank, system, among, power_dbm, nodes_at_dbm),
        among or [system.under_test],
    )
    _, members = bank.memo(split_subcarriers, system)
    bands = dict.fromkeys(_received(bank, system, whole, members[index], 1.0) for index in tested)
    own = [form(m) for band in bands for m in band.own_media for form in (bank.paper, bank.refined)]
    places = [bank.neighbourhood(whole, system.slots, index)[0] for index in tested]
    return list(dict.fromkeys([*own, *(pair for band in bands for pair in band.pairs), *places]))


def _band(
    bank: KernelBank,
    system: System,
    among: Sequence[int],
    dbm: float | None,
    nodes_at: float | None,
) -> Band:
    (split, members), (link, _) = bank.memo(split_subcarriers, system), bank.reduced(system.link)
    tested = tuple(n for index in among or [system.under_test] for n in members[index])
    usual_w = 1e-3
    if link.nonlinear_phase_rad_per_w and not only_tilts(link):
        usual_w = dbm_to_w(rough_optimum_dbm(link, system.slots))
    nodes_at_w = None if nodes_at is None else dbm_to_w(nodes_at)
    return bank.band(link, split.slots, tested, dbm_to_w(dbm or 0), nodes_at_w, usual_w)


def _received(
    bank: KernelBank, system: System, band: Band, members: Sequence[int], scale: float
) -> Band | BackPropagated:
    steps = system.transceiver.backprop_steps
    return (
        bank.memo(BackPropagated, band, tuple(members), steps, scale, bank.memo) if steps else band
    )
