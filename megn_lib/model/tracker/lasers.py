"""Laser phase noise: what the phase recovery leaves of it, and the EEPN.

Each of the two lasers' phases is a random walk. Dispersion compensation makes each frequency of a
symbol see the local oscillator at another time. The mean of those phases turns the symbol, and
their spread is the equalisation-enhanced phase noise (Shieh and Ho, Opt. Express 16, 15718).
"""

import math
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.tracker.lags import convolved
from megn_lib.model.tracker.pilots import pilot_weights


@dataclass(frozen=True)
class Lasers:
    step_rad2: float
    """The variance that one laser's phase gains in a symbol."""
    spread_symbols: float
    """The dispersion that the receiver compensates."""
    roll_off: float

    @classmethod
    def on(cls, link: Link, slot: Slot, linewidth_khz: float | None) -> "Lasers":
        if not linewidth_khz:
            return cls(0, 0, 0)
        here, rate_gbd = link.at(slot.offset_ghz), slot.symbol_rate_gbd
        spread = sum(map(here.spread_symbols, here.spans)) * (rate_gbd / link.symbol_rate_gbd) ** 2
        return cls(2e-6 * math.pi * linewidth_khz / rate_gbd, abs(spread), slot.roll_off)

    @property
    def eepn(self) -> float:
        """Over the signal."""
        return self.step_rad2 * self.spread_symbols * (1 / 6 - self.roll_off / 8)

    def drift_rad2(self, count: int) -> RealArray:
        """The mean-square change of a symbol's phase over the first `count` lags."""
        lags, spread = np.arange(count, dtype=float), max(self.spread_symbols, 1e-9)
        within = np.minimum(lags, spread)
        oscillator = within**2 / spread - within**3 / (3 * spread**2) + lags - within
        return self.step_rad2 * (lags + oscillator)

    def tracking_error_rad2(self, recovery: PhaseRecovery) -> float:
        if not self.step_rad2:
            return 0.0
        assert recovery.window
        if recovery.pilot_spacing:
            to_symbol, among = pilot_weights(recovery.window, recovery.pilot_spacing)
        else:
            half = recovery.window // 2
            to_symbol = np.append(0, np.full(half, 1 / half))
            among = convolved(to_symbol / 2, to_symbol / 2)
            among[1:] *= 2
        followed, estimate = (float(w @ self.drift_rad2(len(w))) for w in (to_symbol, among))
        return followed - estimate / 2
