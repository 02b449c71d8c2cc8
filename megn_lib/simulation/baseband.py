"""A system in the simulator's units. Each subcarrier is a carrier, and one of them lies at zero."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.amplifiers import bands_of
from megn_lib.link.crosstalk import crosstalk
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.system import System, split_subcarriers
from megn_lib.units import dbm_to_w, from_db


@dataclass(frozen=True)
class Carrier:
    """In units of the one at zero."""

    offset: float
    rate: float
    roll_off: float
    power: float

    @property
    def half_width(self) -> float:
        return self.rate * (1 + self.roll_off) / 2


def needs_noise(system: System) -> bool:
    """Whether the link has filters or PDL. Their equaliser adapts to the noise, so must see it."""
    link = system.link
    roadms = [roadm for roadm in (*(span.roadm for span in link.spans), link.end_roadm) if roadm]
    amplifiers = [*(span.amplifier for span in link.spans), *(roadm.booster for roadm in roadms)]
    has_pdl = any(band.pdl_db for amplifier in amplifiers for band in bands_of(amplifier))
    return has_pdl or any(roadm.passband_ghz or roadm.pdl_db for roadm in roadms)


class Baseband:
    """`tested` numbers the carriers of the channel under test, and `centre` the one at zero."""

    def __init__(self, system: System) -> None:
        split, members = split_subcarriers(system)
        self.system, self.link, self.slots = system, system.link, split.slots
        self.signals, self.own = split.signals, split.slot
        self.tested, self.centre = members[system.under_test], split.under_test
        transceiver, recovery = system.transceiver, system.transceiver.phase_recovery
        self.pilot_spacing, self.pilot_boost = recovery.pilot_spacing, recovery.pilot_boost
        self.data_power, rate_khz = recovery.data_power, 1e6 * self.own.symbol_rate_gbd
        self.linewidths = tuple(khz / rate_khz for khz in transceiver.linewidths_khz)
        self.has_lasers, self.is_equalised = any(self.linewidths), needs_noise(system)
        self.carriers = tuple(
            Carrier(
                offset=(slot.offset_ghz - self.own.offset_ghz) / self.own.symbol_rate_gbd,
                rate=slot.symbol_rate_gbd / self.own.symbol_rate_gbd,
                roll_off=slot.roll_off,
                power=from_db(slot.relative_power_db - self.own.relative_power_db),
            )
            for slot in self.slots
        )
        self._lines: dict[float | None, Line] = {}
        self._shorter: dict[int, Baseband] = {}

    def ended_after(self, spans: int) -> "Baseband":
        if spans == len(self.link.spans):
            return self
        if spans not in self._shorter:
            self._shorter[spans] = Baseband(replace(self.system, link=self.link.first(spans)))
        return self._shorter[spans]

    def line(self, power_w: float | None) -> Line:
        """When the carrier at zero has `power_w`. With None it is the line as planned."""
        if power_w not in self._lines:
            launch_power_w = power_w and power_w / from_db(self.own.relative_power_db)
            self._lines[power_w] = Line(self.link, self.slots, launch_power_w)
        return self._lines[power_w]

    def power_w(self, launch_power_dbm: float) -> float:
        """Of the carrier at zero."""
        return dbm_to_w(launch_power_dbm + self.own.relative_power_db)

    @cached_property
    def is_noisy_when_linear(self) -> bool:
        """Whether lasers, an equaliser or overlapping roll-offs add to a linear link's noise."""
        overlaps = (crosstalk(self.slots, index) for index in self.tested)
        return self.has_lasers or self.is_equalised or any(overlaps)

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The lowest and the highest frequency that carry a signal."""
        return (
            min(carrier.offset - carrier.half_width for carrier in self.carriers),
            max(carrier.offset + carrier.half_width for carrier in self.carriers),
        )

    @property
    def reach(self) -> float:
        """How far the signals extend from frequency zero."""
        return max(map(abs, self.edges))

    @cached_property
    def total_power(self) -> float:
        return sum(carrier.power for carrier in self.carriers)

    def link_at(self, frequency: float) -> Link:
        """The fibres as they are at `frequency`, and at the symbol rate under test."""
        rate_gbd = self.own.symbol_rate_gbd
        frozen = self.link.at(self.own.offset_ghz + frequency * rate_gbd)
        return replace(frozen, symbol_rate_gbd=rate_gbd)

    @cached_property
    def own_link(self) -> Link:
        return self.link_at(0)

    @cached_property
    def carrier_links(self) -> tuple[Link, ...]:
        return tuple(self.link_at(carrier.offset) for carrier in self.carriers)

    @cached_property
    def extreme_links(self) -> tuple[Link, ...]:
        """Links among which the dispersion is at its largest."""
        if not self.link.depends_on_frequency:
            return (self.own_link,)
        offsets = [carrier.offset for carrier in self.carriers]
        return self.link_at(min(offsets)), self.link_at(max(offsets))

    @cached_property
    def spreads(self) -> RealArray:
        """Per span: the spread 2πβ₂LRs² at frequency zero, and its slope over frequency."""
        links = self.own_link, self.link_at(1e-3)
        at_zero, further = (np.array(list(map(k.spread_symbols, k.spans))) for k in links)
        return np.column_stack([at_zero, (further - at_zero) / 1e-3])

    @cached_property
    def walk_off_symbols(self) -> float:
        """The channel memory, with the walk-off of the furthest neighbour."""
        furthest = max(abs(carrier.offset) + (carrier.rate - 1) / 2 for carrier in self.carriers)
        furthest += max(abs(self.carriers[index].offset) for index in self.tested)
        return max(link.memory_symbols for link in self.extreme_links) * (1 + furthest)
