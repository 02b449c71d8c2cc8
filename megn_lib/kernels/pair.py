"""One neighbour and the channel that it disturbs, as plain data."""

import math
from dataclasses import dataclass, replace

from megn_lib.kernels.grid import MARGIN_SYMBOLS
from megn_lib.link.medium import Medium

MAX_WALK_OFF_ON_EVERY_LINE = 250_000
"""The thorough quadrature of a neighbour has a far longer table of μ."""


@dataclass(frozen=True, kw_only=True)
class Pair:
    """All that the kernels of one neighbour depend on.

    `medium` has the neighbour's rate, roll-off and power profile. Its dispersion
    sets the walk-off; the neighbour's pulses spread by 1 + `skew` times that, and the own ones by
    1 − `skew`. `thorough` asks for the slow quadrature, which judges the quick one.
    """

    medium: Medium
    offset_ghz: float
    own_rate_gbd: float
    own_roll_off: float
    thorough: bool = False
    skew: float = 0.0

    @property
    def offset(self) -> float:
        """The distance between the carriers, in units of the neighbour's symbol rate."""
        return abs(self.offset_ghz) / self.medium.symbol_rate_gbd

    @property
    def own_rate(self) -> float:
        """In units of the neighbour's."""
        return self.own_rate_gbd / self.medium.symbol_rate_gbd

    @property
    def is_alike(self) -> bool:
        """Whether both channels have the same pulse."""
        return self.own_rate == 1 and self.own_roll_off == self.medium.roll_off

    @property
    def is_on_every_line(self) -> bool:
        """Whether it gets the thorough quadrature, and not just the quick one made finer."""
        walk_off = self.medium.memory_symbols * (1 + self.offset)
        return self.thorough and self.is_alike and walk_off <= MAX_WALK_OFF_ON_EVERY_LINE

    @property
    def half_widths(self) -> float:
        """How far the distance of two frequencies, one in each channel, strays from `offset`."""
        widths = 1 + self.medium.roll_off + self.own_rate * (1 + self.own_roll_off)
        return (1 + abs(self.skew)) * widths / 2

    @property
    def max_delay(self) -> int:
        """The delay, in the neighbour's symbols, beyond which its kernels have died out."""
        walk_off = self.medium.memory_symbols * (self.half_widths + self.offset)
        return math.ceil(walk_off) + math.ceil(MARGIN_SYMBOLS / min(self.own_rate, 1))

    @property
    def clock_share(self) -> float:
        """About the share of this neighbour's η that hangs on its keeping the own symbol clock.

        The quick quadrature averages over the clocks' phase. That shows only in beats near half
        the symbol rate, within the roll-offs, and before the channels have walked apart.
        """
        if not (self.is_alike and self.offset):
            return 0.0
        together = self.medium.knee / self.offset / len(self.medium.spans)
        return self.medium.roll_off * min(together, 1)

    def swapped(self) -> "Pair":
        """The same fibre and profile, with the two pulses exchanged."""
        return replace(
            self,
            medium=self.medium.with_pulse(self.own_rate_gbd, self.own_roll_off),
            own_rate_gbd=self.medium.symbol_rate_gbd,
            own_roll_off=self.medium.roll_off,
            skew=-self.skew,
        )
