"""The one place where noises become an SNR. Each is over the signal, behind the matched filter.

At the channel's power P, NLI/signal = exp(ηP²·(1 + c₁P + a)) − 1; see docs/effective.md.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

NOISE_NAMES = {
    **{name: name.upper() for name in ("ase", "spm", "xpm", "fwm")},
    "transceiver": "transceiver",
    "phase_tracking": "phase tracking",
    "eepn": "EEPN",
    "crosstalk": "crosstalk",
}
NLI_NOISES = {"self_channel": "spm", "cross_channel": "xpm", "multi_channel": "fwm"}
NLI_ORDERS = ("first_order", "second_order", "signal_ase", "depletion")
LARGEST_EXPONENT = 50.0
"""Nothing is left of the signal long before, and the SNR stays a number."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """One carrier's noises, as functions of its whole channel's power."""

    ase_w: float
    transceiver: float = 0.0
    crosstalk: float = 0.0
    eta: float = 0.0
    """The first order behind the phase recovery, in 1/W²."""
    second_order_per_w: float = 0.0
    """c₁, by which the nonlinearity shifts its own phase matching."""
    signal_ase_per_w: float = 0.0
    """The mixing with the amplifiers' noise adds this times P to NLI/signal."""
    eepn: float = 0.0
    growth: float = 1.0
    """The factor by which the phase recovery's own jitter raises white noise."""
    laser_rad2: float = 0.0
    """What the phase recovery leaves of the lasers' phase noise."""
    has_pilots: bool = False

    def eta_by_order(self, power_w: float) -> dict[str, float]:
        """`NLI_ORDERS` in 1/W². They add up to the effective η."""
        shift = self.second_order_per_w * power_w
        # In normal dispersion 1 + c₁P would turn negative. 1/(1 − c₁P) agrees to its order.
        second_order = self.eta * (shift if shift > 0 else shift / (1 - shift))
        signal_ase = self.signal_ase_per_w / power_w
        exponent = min((self.eta + second_order + signal_ase) * power_w**2, LARGEST_EXPONENT)
        depletion = (math.expm1(exponent) - exponent) / power_w**2
        return dict(zip(NLI_ORDERS, (self.eta, second_order, signal_ase, depletion), strict=True))

    def effective_eta(self, power_w: float) -> float:
        return sum(self.eta_by_order(power_w).values())

    def total(self, power_w: float, eta: float | None = None) -> float:
        """1/SNR, with the effective η unless another is given."""
        nli = (self.effective_eta(power_w) if eta is None else eta) * power_w**2
        white = self._white(power_w)
        if not (self.laser_rad2 or self.has_pilots):
            return nli + self.growth * white
        # An error of the phase takes from the signal the power that it turns into noise.
        lost = min(self.eepn + self.phase_error_rad2(power_w), LARGEST_EXPONENT)
        return (nli + white) * math.exp(lost) + math.expm1(lost)

    def phase_error_rad2(self, power_w: float) -> float:
        return self.laser_rad2 + (self.growth - 1) * (self._white(power_w) + self.eepn)

    def itemised(self, power_w: float, eta_parts: Mapping[str, float]) -> dict[str, float]:
        """By `NOISE_NAMES`. They add up to the total."""
        items = {NLI_NOISES[part]: eta * power_w**2 for part, eta in eta_parts.items()} | {
            "ase": self.ase_w / power_w,
            "transceiver": self.transceiver,
            "eepn": self.eepn,
            "crosstalk": self.crosstalk,
        }
        rest = self.total(power_w) - sum(items.values())
        items["phase_tracking"] = max(rest, 0.0) if self.growth > 1 else 0.0
        return {name: items[name] for name in NOISE_NAMES}

    def _white(self, power_w: float) -> float:
        return self.ase_w / power_w + self.transceiver + self.crosstalk
