"""The one place where noises become an SNR. Each is over the signal, behind the matched filter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from megn_lib.units import to_db

NOISE_NAMES = {
    **{name: name.upper() for name in ("ase", "spm", "xpm", "fwm")},
    "transceiver": "transceiver",
    "phase_tracking": "phase tracking",
    "eepn": "EEPN",
    "crosstalk": "crosstalk",
}
NLI_NOISES = {"self_channel": "spm", "cross_channel": "xpm", "multi_channel": "fwm"}


@dataclass(frozen=True, kw_only=True)
class Budget:
    """All that the NLI is added to."""

    ase_w: float
    transceiver: float = 0.0
    crosstalk: float = 0.0
    eepn: float = 0.0
    growth: float = 1.0
    """The factor by which the phase recovery's own jitter raises white noise."""
    laser_rad2: float = 0.0
    """What the phase recovery leaves of the lasers' phase noise."""
    has_pilots: bool = False

    def total(self, nli: float, power_w: float) -> float:
        white = self._white(power_w)
        if not (self.laser_rad2 or self.has_pilots):
            return nli + self.growth * white
        # An error of the phase takes from the signal the power that it turns into noise.
        lost = min(self.eepn + self.phase_error_rad2(power_w), 50)
        return (nli + white) * math.exp(lost) + math.expm1(lost)

    def phase_error_rad2(self, power_w: float) -> float:
        return self.laser_rad2 + (self.growth - 1) * (self._white(power_w) + self.eepn)

    def itemised(self, nli: Mapping[str, float], power_w: float) -> dict[str, float]:
        """By `NOISE_NAMES`. They add up to the total. `nli` is keyed as η's parts are."""
        items = {NLI_NOISES[part]: noise for part, noise in nli.items()} | {
            "ase": self.ase_w / power_w,
            "transceiver": self.transceiver,
            "eepn": self.eepn,
            "crosstalk": self.crosstalk,
        }
        rest = self.total(sum(nli.values()), power_w) - sum(items.values())
        items["phase_tracking"] = max(rest, 0.0) if self.growth > 1 else 0.0
        return {name: items[name] for name in NOISE_NAMES}

    def _white(self, power_w: float) -> float:
        return self.ase_w / power_w + self.transceiver + self.crosstalk


def snr_db(noise_to_signal: float) -> float:
    return -to_db(noise_to_signal)
