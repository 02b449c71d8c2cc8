"""The NLI at a real launch power; docs/effective.md gives the reasons and the measurements.

NLI/signal = exp(ηP²·(1 + c₁P + a)) − 1
"""

import math
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import RealArray

PARTS = ("first_order", "second_order", "signal_ase", "depletion")
LARGEST_EXPONENT = 50.0
"""Nothing is left of the signal long before, and the SNR stays a number."""


@dataclass(frozen=True)
class Effective:
    """One channel's NLI as a function of its power P."""

    eta: float
    """The first order, in 1/W²."""
    second_order_per_w: float
    """c₁, by which the nonlinearity shifts its own phase matching."""
    signal_ase_per_w: float
    """The mixing with the amplifiers' noise adds this times P to NLI/signal."""

    def parts(self, power_w: float) -> dict[str, float]:
        """`PARTS` in 1/W². They add up to the effective η."""
        shift = self.second_order_per_w * power_w
        # In normal dispersion 1 + c₁P would turn negative. 1/(1 − c₁P) agrees to its order.
        second_order = self.eta * (shift if shift > 0 else shift / (1 - shift))
        signal_ase = self.signal_ase_per_w / power_w
        exponent = min((self.eta + second_order + signal_ase) * power_w**2, LARGEST_EXPONENT)
        depletion = (math.expm1(exponent) - exponent) / power_w**2
        return dict(zip(PARTS, (self.eta, second_order, signal_ase, depletion), strict=True))

    def eta_at(self, power_w: float) -> float:
        return sum(self.parts(power_w).values())


def signal_ase_per_w(
    eta: float,
    gaussian_by_channel: RealArray,
    own: int,
    behind: RealArray,
    noise_w: RealArray,
    untracked: float = 1.0,
) -> float:
    """The term a of the exponent, times ηP.

    `gaussian_by_channel` is the GN model's η by the channel that causes it, and `behind` the
    share of that which arises behind each amplifier. `noise_w[amplifier, channel]` is the ASE,
    scaled as if every channel had the power of number `own`. A phase tracker leaves the share
    `untracked` of Gaussian symbols' NLI.
    """
    # Of three mixing fields one is the channel's own and two are the other channel's.
    # Noise in those two turns the signal's phase, which is the part that a tracker can follow.
    driving = 2 * untracked * np.sum(noise_w * gaussian_by_channel, axis=1)
    mixing = noise_w[:, own] * gaussian_by_channel.sum() + driving
    # Noise that is added late has lost less of its power to the NLI than the signal has.
    spared = eta * noise_w[:, own] * (1 - behind)
    return float(np.sum(behind * mixing + spared))
