"""A system in the simulator's units. Each subcarrier is a carrier, and one of them lies at zero."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.link.amplifiers import bands_of
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.receiver import crosstalk
from megn_lib.system import System, split_subcarriers
from megn_lib.units import dbm_to_w, from_db


def needs_noise(system: System) -> bool:
    """Whether the link has filters or PDL. Their equaliser adapts to the noise, so must see it."""
    link = system.link
    roadms = [roadm for roadm in (*(span.roadm for span in link.spans), link.end_roadm) if roadm]
    amplifiers = [*(span.amplifier for span in link.spans), *(roadm.booster for roadm in roadms)]
    has_pdl = any(band.pdl_db for amplifier in amplifiers for band in bands_of(amplifier))
    return has_pdl or any(roadm.passband_ghz or roadm.pdl_db for roadm in roadms)


class Baseband:
    """`tested` numbers the carriers of the channel under test, and `centre` the one at zero.

    The carriers' `offsets`, `rates`, `half_widths` and `powers` are in the units of that one.
    `own_link` has the fibres as it finds them, and `own_link_to` ends that after so many spans.
    """

    def __init__(self, system: System) -> None:
        split, members = split_subcarriers(system)
        slots, own = split.slots, split.slot
        self.system, self.link, self.slots, self.own = system, system.link, slots, own
        self.signals, rate_gbd = split.signals, own.symbol_rate_gbd
        self.tested, self.centre = members[system.under_test], split.under_test
        transceiver, recovery = system.transceiver, system.transceiver.phase_recovery
        self.pilot_spacing, self.pilot_boost = recovery.pilot_spacing, recovery.pilot_boost
        self.data_power, self.backprop_steps = recovery.data_power, transceiver.backprop_steps or 0
        self.linewidths = [khz / (1e6 * rate_gbd) for khz in transceiver.linewidths_khz]
        self.has_lasers, self.is_equalised = any(self.linewidths), needs_noise(system)

        self.offsets = np.array([s.offset_ghz - own.offset_ghz for s in slots]) / rate_gbd
        self.rates = np.array([s.symbol_rate_gbd for s in slots]) / rate_gbd
        self.half_widths = self.rates * [1 + s.roll_off for s in slots] / 2
        powers = [from_db(s.relative_power_db - own.relative_power_db) for s in slots]
        self.powers, self.total_power = np.array(powers), sum(powers)
        self.reach = float(np.max(np.abs(self.offsets) + self.half_widths))
        """How far the signals extend from frequency zero."""

        self.own_link = self.link_at(0)
        self.own_link_to = cache(self.own_link.first)
        at_zero, further = self._spreads_at(0), self._spreads_at(1e-3)
        self.spreads = np.column_stack([at_zero, (further - at_zero) / 1e-3])
        """Per span: the spread 2πβ₂LRs² at frequency zero, and its slope over frequency."""
        self.extreme_spreads = np.array([self._spreads_at(end(self.offsets)) for end in (min, max)])
        """By [carrier, span], of the lowest and the highest carrier."""
        self._lines: dict[tuple[int, float | None], Line] = {}

    def line(self, spans: int, power_w: float | None) -> Line:
        """Of the first `spans`, when the carrier at zero has `power_w`. With None, as planned."""
        if (spans, power_w) not in self._lines:
            launch_power_w = power_w and power_w / from_db(self.own.relative_power_db)
            self._lines[spans, power_w] = Line(self.link.first(spans), self.slots, launch_power_w)
        return self._lines[spans, power_w]

    def power_w(self, launch_power_dbm: float) -> float:
        """Of the carrier at zero."""
        return dbm_to_w(launch_power_dbm + self.own.relative_power_db)

    @cached_property
    def is_noisy_when_linear(self) -> bool:
        """Whether lasers, an equaliser or overlapping roll-offs add to a linear link's noise."""
        overlaps = (crosstalk(self.slots, index) for index in self.tested)
        return self.has_lasers or self.is_equalised or any(overlaps)

    def link_at(self, frequency: float) -> Link:
        """The fibres as they are at `frequency`, and at the symbol rate under test."""
        rate_gbd = self.own.symbol_rate_gbd
        frozen = self.link.at(self.own.offset_ghz + float(frequency) * rate_gbd)
        return replace(frozen, symbol_rate_gbd=rate_gbd)

    @cached_property
    def gammas_per_w_km(self) -> RealArray:
        """By [span, carrier]."""
        links = map(self.link_at, self.offsets)
        return np.transpose([[span.gamma_per_w_km for span in link.spans] for link in links])

    def _spreads_at(self, frequency: float) -> RealArray:
        link = self.link_at(frequency)
        return np.array([link.spread_symbols(span) for span in link.spans])

    def nearest_carriers(self, frequency: RealArray) -> IntArray:
        """For each line, the index of the carrier whose band is closest."""
        order = np.argsort(self.offsets)
        offsets, halves = self.offsets[order], self.half_widths[order]
        borders = ((offsets + halves)[:-1] + (offsets - halves)[1:]) / 2
        return order[np.searchsorted(borders, frequency)]

    def walk_off_symbols(self, spans: int) -> float:
        """The channel memory of the first `spans`, with the walk-off of the furthest neighbour."""
        distances = np.abs(self.offsets)
        furthest = np.max(distances + (self.rates - 1) / 2) + distances[self.tested].max()
        reached = self.extreme_spreads[:, :spans].cumsum(axis=1)
        memories = reached.max(axis=1, initial=0) - reached.min(axis=1, initial=0)
        return memories.max() * (1 + furthest)
