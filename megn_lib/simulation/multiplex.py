"""A link and its channels, as seen from the channel under test."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.link.amplifiers import ase_powers_w
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.units import dbm_to_w, from_db


@dataclass(frozen=True)
class Carrier:
    """A channel in units of the one under test."""

    offset: float
    rate: float
    roll_off: float
    power: float

    @property
    def half_width(self) -> float:
        return self.rate * (1 + self.roll_off) / 2


@dataclass(frozen=True)
class Multiplex:
    link: Link
    slots: tuple[Slot, ...]
    under_test: int

    def __post_init__(self) -> None:
        if any(span.power_profile != Span.power_profile for span in self.link.spans):
            raise InputError(
                "the simulator solves for the power along the fibre itself; give the Raman gain's "
                "slope instead",
                "power_profile",
            )

    @property
    def own(self) -> Slot:
        return self.slots[self.under_test]

    @cached_property
    def carriers(self) -> tuple[Carrier, ...]:
        own = self.own
        return tuple(
            Carrier(
                offset=(slot.offset_ghz - own.offset_ghz) / own.symbol_rate_gbd,
                rate=slot.symbol_rate_gbd / own.symbol_rate_gbd,
                roll_off=slot.roll_off,
                power=from_db(slot.relative_power_db - own.relative_power_db),
            )
            for slot in self.slots
        )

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
    def channel_links(self) -> tuple[Link, ...]:
        return tuple(self.link_at(carrier.offset) for carrier in self.carriers)

    @cached_property
    def extreme_links(self) -> tuple[Link, ...]:
        """Links among which the dispersion is at its largest."""
        if not self.link.depends_on_frequency:
            return (self.own_link,)
        offsets = [carrier.offset for carrier in self.carriers]
        return self.link_at(min(offsets)), self.link_at(max(offsets))

    @cached_property
    def walk_off_symbols(self) -> float:
        """The channel memory, with the walk-off of the furthest neighbour."""
        furthest = max(abs(carrier.offset) + (carrier.rate - 1) / 2 for carrier in self.carriers)
        return max(link.memory_symbols for link in self.extreme_links) * (1 + furthest)

    def power_w(self, launch_power_dbm: float) -> float:
        """Of the channel under test."""
        return dbm_to_w(launch_power_dbm + self.own.relative_power_db)

    def ase_to_signal(self, power_w: float) -> RealArray:
        """Each amplifier's noise per unit of bandwidth over `power_w`, by [amplifier, channel]."""
        launch_power_w = power_w / from_db(self.own.relative_power_db)
        rates = np.array([carrier.rate for carrier in self.carriers])
        return ase_powers_w(self.link, self.slots, launch_power_w) / rates / power_w


@lru_cache(maxsize=1024)
def ended_after(multiplex: Multiplex, spans: int) -> Multiplex:
    return replace(multiplex, link=multiplex.link.first(spans))
