"""Laser phase noise: what the phase recovery leaves of it, and the EEPN.

Each of the two lasers' phases is a random walk. Dispersion compensation makes each frequency of a
symbol see the local oscillator at another time. The mean of those phases turns the symbol, and
their spread is the equalisation-enhanced phase noise (Shieh and Ho, Opt. Express 16, 15718).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.link.transceiver import PhaseRecovery, Transceiver
from megn_lib.model.tracker.window import window_weights

BEATS = np.geomspace(2e-3, 200, 40)
"""In symbol rates."""
WALK = 2 * math.log(BEATS[1] / BEATS[0]) * BEATS / (2 * np.pi * BEATS) ** 2
"""The variance about each of them, of a walk that gains 1 rad² in a symbol."""


@dataclass(frozen=True)
class Lasers:
    own_step_rad2: float
    """The variance that the transmitter's phase gains in a symbol."""
    oscillator_step_rad2: float
    spread_symbols: float
    """The dispersion that the receiver compensates."""
    roll_off: float
    channel_edges: tuple[float, float]
    """Those of the whole channel, in symbol rates from this one of its subcarriers."""

    @classmethod
    def of(cls, transceiver: Transceiver, slot: Slot, link: Link | None = None) -> "Lasers":
        """Without a link they are back to back."""
        rate_gbd, spread = slot.symbol_rate_gbd, 0.0
        own, oscillator = (2e-6 * math.pi * khz / rate_gbd for khz in transceiver.linewidths_khz)
        if link and oscillator:
            here = link.at(slot.offset_ghz)
            spread = sum(map(here.spread_symbols, here.spans))
            spread *= (rate_gbd / link.symbol_rate_gbd) ** 2
        middle, half = slot.whole.offset_ghz - slot.offset_ghz, slot.whole.width_ghz / 2
        edges = (middle - half) / rate_gbd, (middle + half) / rate_gbd
        return cls(own, oscillator, abs(spread), slot.roll_off, edges)

    @property
    def eepn(self) -> float:
        """Over the signal."""
        return self.oscillator_step_rad2 * self.spread_symbols * (1 / 6 - self.roll_off / 8)

    @cached_property
    def crosstalk(self) -> float:
        """What the lasers' quick parts move here from the other subcarriers, over the signal."""
        (low, high), width = self.channel_edges, 1 + self.roll_off
        both = self.own_step_rad2 + self.oscillator_step_rad2
        if not both or high - low < 1.5 * width:
            return 0.0
        f = width * ((np.arange(512) + 0.5) / 512 - 0.5)
        sources = f + np.multiply.outer([-1, 1], BEATS)[..., None]
        nearest = width * np.rint(sources / width)
        sent = root_raised_cosine(sources - nearest, self.roll_off) ** 2
        sent *= (nearest != 0) & (low < sources) & (sources < high)
        passed = sent.mean(axis=0) @ root_raised_cosine(f, self.roll_off) ** 2 * width / len(f)
        return both * float(WALK @ passed)

    def drift_rad2(self, count: int) -> RealArray:
        """The mean-square change of a symbol's phase over the first `count` lags."""
        lags, spread = np.arange(count, dtype=float), max(self.spread_symbols, 1e-9)
        within = np.minimum(lags, spread)
        oscillator = within**2 / spread - within**3 / (3 * spread**2) + lags - within
        return self.own_step_rad2 * lags + self.oscillator_step_rad2 * oscillator

    def tracking_error_rad2(self, recovery: PhaseRecovery) -> float:
        if not (both := self.own_step_rad2 + self.oscillator_step_rad2):
            return 0.0
        assert recovery.window
        to_symbol, among = window_weights(recovery.window, recovery.pilot_spacing)
        followed, estimate = (float(w @ self.drift_rad2(len(w))) for w in (to_symbol, among))
        lost, smoothed = self._filtering
        is_quick = 1 / recovery.window < BEATS
        # Of the oscillator's walk, a pilot's phase has only what the dispersion does not average.
        unspread = self.oscillator_step_rad2 * np.sinc(BEATS * self.spread_symbols) ** 2
        in_pilots = (self.own_step_rad2 + unspread) * among[0] * smoothed
        filtered = np.sum(is_quick * (both * lost + in_pilots))
        return max(followed - estimate / 2 - float(filtered), 0.0)

    @cached_property
    def _filtering(self) -> tuple[RealArray, RealArray]:
        """`drift_rad2` counts the walk's quick parts in full. By their frequency, this is what a
        laser sends past the matched filter, and what that filter keeps from a symbol's phase."""
        f = (np.arange(1024) + 0.5) / 512 - 1
        pulse = root_raised_cosine(f + BEATS[:, None] / 2, self.roll_off)
        overlap = (pulse * pulse[:, ::-1]).reshape(len(BEATS), 2, -1).sum(axis=1)
        lost, smoothed = 1 - np.mean(overlap**2, axis=1), 1 - overlap.mean(axis=1) ** 2
        return WALK * lost, WALK * smoothed
