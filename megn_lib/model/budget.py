"""The one place where noises become an SNR. Each is over the signal, behind the matched filter.

At the channel's power P, NLI/signal = exp(ηP²·(1 + c₁P + a)) − 1; see docs/theory/effective.md.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.model.equaliser import NO_PDL, Equaliser

NOISE_NAMES = {
    **{name: name.upper() for name in ("ase", "spm", "xpm", "fwm")},
    "transceiver": "transceiver",
    "phase_tracking": "phase tracking",
    "eepn": "EEPN",
    "crosstalk": "crosstalk",
    "receiver": "receiver",
    "filtering": "filtering",
    "pdl": "PDL",
    "rayleigh": "double Rayleigh",
    "distributed": "distributed",
}
NLI_NOISES = {"self_channel": "spm", "cross_channel": "xpm", "multi_channel": "fwm"}
NLI_ORDERS = ("first_order", "second_order", "signal_ase", "depletion")
PDL_CASES = 8
OUTAGE = 0.01
EEPN_BURST = 6 * 0.74346
"""The EEPN exceeds its mean so many times at that outage. It is the variance of a random walk over
the dispersion's spread, which has the law of Cramér and von Mises."""
LARGEST_EXPONENT = 50.0
"""Nothing is left of the signal long before, and the SNR stays a number."""


class Received(NamedTuple):
    """What the demapper meets."""

    noise: float
    """1/SNR."""
    phase_rad2: float
    """The variance of the phase error, which causes a part of that noise."""
    excess_rad2: tuple[float, ...]
    """What it has above that at equally frequent places between the pilots."""
    tracking_rad2: float
    """Its part from the lasers and from white noise."""
    eepn: float
    """The part of the noise that comes in bursts."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """One carrier's noises, as functions of its whole channel's power."""

    ase_w: float = 0.0
    receiver_w: float = 0.0
    """The receiver's noise of a fixed power, referred to the launch as the ASE is."""
    transceiver: float = 0.0
    measured: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """The line's noise, and the transceiver's that a back-to-back table shows beside it."""
    crosstalk: float = 0.0
    rayleigh: float = 0.0
    distributed: float = 0.0
    equaliser: Equaliser | None = None
    xpm_share: float = 0.0
    """Of the NLI. Filters cost it less than the rest."""
    eta: float = 0.0
    """The first order behind the phase recovery, in 1/W²."""
    phase_share: float = 0.0
    """Of that NLI, what is an error of the phase."""
    second_order_per_w: float = 0.0
    """c₁, by which the nonlinearity shifts its own phase matching."""
    signal_ase_per_w: float = 0.0
    """The mixing with the amplifiers' noise adds this times P to NLI/signal."""
    receiver_mixing: float = 0.0
    """The η that back-propagation adds for each unit of the receiver's noise over the signal."""
    stray_eta: float = 0.0
    """That of the NLI which passes the back-propagation as such noise does."""
    eepn: float = 0.0
    growth: float = 1.0
    """The factor by which the phase recovery's own jitter raises white noise."""
    laser_rad2: float = 0.0
    """What the phase recovery leaves of the lasers' phase noise."""
    by_place: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    """What `laser_rad2` and `growth` have above their means, at places between the pilots."""
    has_pilots: bool = False
    data_power: float = 1.0
    """What strong pilots leave to the data, over the mean power."""

    def eta_by_order(self, power_w: float) -> dict[str, float]:
        """`NLI_ORDERS` in 1/W². They add up to the effective η."""
        shift = self.second_order_per_w * power_w
        # In normal dispersion 1 + c₁P would turn negative. 1/(1 − c₁P) agrees to its order.
        second_order = self.eta * (shift if shift > 0 else shift / (1 - shift))
        second_order += self.receiver_mixing * self.stray_eta * power_w**2
        signal_ase = self.signal_ase_per_w / power_w
        signal_ase += self.receiver_mixing * (self.transceiver + self.receiver_w / power_w)
        exponent = min((self.eta + second_order + signal_ase) * power_w**2, LARGEST_EXPONENT)
        depletion = (math.expm1(exponent) - exponent) / power_w**2
        return dict(zip(NLI_ORDERS, (self.eta, second_order, signal_ase, depletion), strict=True))

    def effective_eta(self, power_w: float) -> float:
        return sum(self.eta_by_order(power_w).values())

    def received(self, power_w: float, eta: float | None = None, added: float = 0.0) -> Received:
        """With the effective η unless another is given, and `added` white noise at the receiver's
        input. Where that takes away more than there is, the rest shrinks as a whole."""
        nli, items, _ = self._noises(power_w, eta, added)
        nli /= self.data_power
        white = (sum(items.values()) + added) / self.data_power - self.eepn
        tracking_rad2 = self.laser_rad2 + (self.growth - 1) * (max(white, 0) + self.eepn)
        noise = nli + self.growth * max(white, 0)
        if self.laser_rad2 or self.eepn or self.has_pilots:
            # An error of the phase takes from the signal the power that it turns into noise.
            lost = min(self.eepn + tracking_rad2, LARGEST_EXPONENT)
            noise = (nli + max(white, 0)) * math.exp(lost) + math.expm1(lost)
        scale = 1.0 if white >= 0 or noise <= 0 else max(1 + white / noise, 1e-9)
        excess = ((laser + growth * max(white, 0)) * scale for laser, growth in self.by_place)
        phase_rad2 = (tracking_rad2 + self.phase_share * nli) * scale
        return Received(noise * scale, phase_rad2, tuple(excess), tracking_rad2, self.eepn * scale)

    def cases(self, power_w: float, added: float = 0.0) -> list[Received]:
        """Equally frequent ones. With PDL the polarizations differ, and change with time."""
        if not (self.equaliser and self.equaliser.pdls_db):
            return [self.received(power_w, added=added)]
        fixed, pdl = self._equalised(power_w, added)
        spread = np.sort(pdl, axis=None).reshape(PDL_CASES, -1).mean(axis=1) - pdl.mean()
        return [fixed.received(power_w, added=added + excess) for excess in spread.tolist()]

    def in_outage(self, power_w: float) -> float | None:
        """1/SNR as a short block exceeds it once in a hundred. The two causes are independent."""
        fixed, by_polarization = self._equalised(power_w)
        pdl = by_polarization.mean(axis=1)
        excess = math.hypot((EEPN_BURST - 1) * self.eepn, np.quantile(pdl, 1 - OUTAGE) - pdl.mean())
        return fixed.received(power_w, added=excess).noise if excess else None

    def line_noise(self, power_w: float) -> float:
        """All that a back-to-back table does not hold."""
        nli, items, _ = self._noises(power_w)
        return nli + sum(items.values()) - items["transceiver"]

    def itemised(self, power_w: float, eta_parts: Mapping[str, float]) -> dict[str, float]:
        """By `NOISE_NAMES`. They add up to the total."""
        items = {NLI_NOISES[part]: eta * power_w**2 for part, eta in eta_parts.items()}
        items |= self._noises(power_w)[1]
        # Weak pilots leave the data more power. What strong ones take is a cost of the tracking.
        items = {name: noise / max(self.data_power, 1) for name, noise in items.items()}
        rest = self.received(power_w).noise - sum(items.values())
        items["phase_tracking"] = max(rest, 0.0) if self.growth > 1 else 0.0
        return {name: items[name] for name in NOISE_NAMES}

    def with_ase(self, rise: float) -> "Budget":
        """With so many times the ASE, which then mixes with the signal as much more."""
        return replace(self, ase_w=rise * self.ase_w, signal_ase_per_w=rise * self.signal_ase_per_w)

    def _equalised(self, power_w: float, added: float = 0.0) -> tuple["Budget", RealArray]:
        """With filters and PDL as a fixed noise, and the PDL's by [draw, polarization]."""
        _, items, pdl = self._noises(power_w, added=added)
        crosstalk = self.crosstalk + items["filtering"] + items["pdl"]
        return replace(self, equaliser=None, crosstalk=crosstalk), pdl

    def _noises(
        self, power_w: float, eta: float | None = None, added: float = 0.0
    ) -> tuple[float, dict[str, float], RealArray]:
        """The NLI, the additive noises by name, and what PDL adds by [draw, polarization]."""
        nli = (self.effective_eta(power_w) if eta is None else eta) * power_w**2
        items = {
            "ase": self.ase_w / power_w,
            "receiver": self.receiver_w / power_w,
            "eepn": self.eepn,
            "crosstalk": self.crosstalk,
            "rayleigh": self.rayleigh,
            "distributed": self.distributed,
        }
        of_line, items["transceiver"] = sum(items.values()) + nli + added, self.transceiver
        if self.measured:
            items["transceiver"] += float(np.interp(of_line, *self.measured))
        if not self.equaliser:
            return nli, items | {"filtering": 0.0, "pdl": 0.0}, NO_PDL
        mixed, xpm = np.multiply([1 - self.xpm_share, self.xpm_share], max(nli, 0))
        at_end = items["transceiver"] + items["receiver"] + max(added, 0)
        noises = np.array([items["ase"], self.rayleigh + self.distributed, at_end, mixed, xpm])
        if added < 0:  # it is taken from all white noises alike
            noises[:3] *= max(1 + added / (noises[:3].sum() or 1), 0)
        filtering = self.equaliser.filtering(noises)
        pdl = self.equaliser.pdl(noises * (1 + filtering / (noises.sum() or 1)))
        return nli, items | {"filtering": filtering, "pdl": max(float(pdl.mean()), 0.0)}, pdl
