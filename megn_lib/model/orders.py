"""A system's NLI on the kernels of a bank: its first order, and the two terms beyond."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.covariances.pilots import with_pilots
from megn_lib.covariances.summary import SignalSummary
from megn_lib.kernels.bank import KernelBank, Request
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
    gaussian: FirstOrder
    """The same with Gaussian symbols on every channel."""
    line: Line
    second_order_per_w: float
    """c₁, by which the mean phase shifts the phase matching."""
    behind_amplifier: RealArray
    """The share of the GN model's η that arises behind each span's amplifier."""

    def signal_ase_per_w(self, recovery: PhaseRecovery) -> float:
        """The mixing with the amplifiers' noise adds this times the power to NLI/signal."""
        first, line, memo = self.first, self.line, self.first.bank.memo
        if not first.eta("gn") > 0:
            return 0.0
        untracked = memo(tracked, self.gaussian, recovery).eta if recovery.window else None
        untracked = 1.0 if untracked is None else untracked / self.gaussian.eta("refined")
        # A booster's noise joins that of the amplifier before it, or comes ahead of all.
        noise = np.pad(line.booster_noise, [(0, 1), (0, 0)])
        noise[1:] += line.span_noise
        noise_w, by_channel = noise * line.powers_w[first.index], first.gaussian_by_channel
        own_w, behind = noise_w[:, first.index], np.append(1, self.behind_amplifier)
        # Of three mixing fields one is the channel's own and two are the other channel's.
        # Noise in those two turns the signal's phase, which is the part that a tracker can follow.
        mixing = own_w * by_channel.sum() + 2 * untracked * np.sum(noise_w * by_channel, axis=1)
        # Noise that is added late has lost less of its power to the NLI than the signal has.
        spared = memo(tracked, first, recovery).eta * own_w * (1 - behind)
        return float(np.sum(behind * mixing + spared))


def orders_of(
    bank: KernelBank,
    memory: int,
    system: System[SignalSummary],
    among: Sequence[int],
    power_dbm: float | None,
    nodes_at_dbm: float | None = None,
    sample: bool = False,
) -> list[Orders]:
    """By subcarrier of the channel under test. A `sample` has two of them stand for all."""
    power_w = dbm_to_w(power_dbm or 0)
    nodes_at_w = None if nodes_at_dbm is None else dbm_to_w(nodes_at_dbm)
    split, members = bank.memo(split_subcarriers, system)
    own = members[system.under_test]
    tested = tuple(n for index in among or [system.under_test] for n in members[index])
    reduced, gamma_factor = bank.reduced(system.link)
    band = bank.band(reduced, split.slots, tested, power_w, nodes_at_w)
    line = bank.line(system.link, split.slots, power_w)
    recovery = system.transceiver.phase_recovery
    pilots = recovery.pilot_spacing, recovery.pilot_boost_db
    sent = split.map_signals(lambda s: bank.memo(with_pilots, s.covariances, *pilots)).signals
    pairs = [
        [
            bank.memo(FirstOrder, bank, band, index, signals, memory, gamma_factor)
            for signals in (sent, (GAUSSIAN,) * len(sent))
        ]
        for index in (own[len(own) // 4 :: len(own) // 2] if sample and len(own) > 3 else own)
    ]

    place, scale = bank.neighbourhood(reduced, system.slots, system.under_test, power_w, nodes_at_w)
    gn = fmean(first.eta("gn") for first, _ in pairs) / len(own) ** 2
    quartic = float(bank[place]["second_order"][0]) * (scale * gamma_factor) ** 3
    per_w, behind = len(own) * quartic / gn if gn else 0.0, bank[place]["behind_amplifier"][0]
    return [
        Orders(first, gaussian, line, per_w and per_w * first.relative_rotation, behind)
        for first, gaussian in pairs
    ]


def kernel_requests(bank: KernelBank, system: System, among: Sequence[int] = ()) -> list[Request]:
    """What a system will ask of `bank`, as far as that can be told before its optimal power."""
    link, power_dbm, nodes_at_w = system.link, system.launch_power_dbm, None
    if power_dbm is None and follows_power(link):
        nodes_at_w = dbm_to_w(power_dbm := rough_optimum_dbm(link, system.slots))
    tested = among or [system.under_test]
    return bank.requests(link, system.slots, tested, dbm_to_w(power_dbm or 0), nodes_at_w)
