"""A freed parameter, on a scale on which a step of 1 is like 1 dB."""

import math
from dataclasses import dataclass

from megn_lib.errors import InputError
from megn_lib.fitting.variables import DECIBELS, PARAMETERS, value_of
from megn_lib.system import System
from megn_lib.units import from_db, to_db

STARTS = {"transceiver_snr_db": 25.0, "linewidth_khz": 100.0}
"""For those that a system may leave unset."""


@dataclass(frozen=True)
class Freedom:
    """A position counts from `start`: in dB, or in thousandths of its range for a slope."""

    name: str
    start: float

    @classmethod
    def of(cls, system: System, name: str) -> "Freedom":
        if name not in (allowed := [key for key, p in PARAMETERS.items() if not p.whole]):
            raise InputError(f"got {name!r}; allowed are {', '.join(allowed)}", "free")
        start = value_of(system, name)
        if (start := STARTS.get(name) if start is None else start) is None:
            raise InputError(f"the system has no {name}; give it one to start from", "free")
        return cls(name, start)

    @property
    def is_decibels(self) -> bool:
        return PARAMETERS[self.name].unit in DECIBELS

    @property
    def is_ratio(self) -> bool:
        return not self.is_decibels and self.start > 0 and "slope" not in self.name

    @property
    def bounds(self) -> tuple[float, float]:
        described = PARAMETERS[self.name]
        if self.is_ratio:
            return to_db(max(described.low / self.start, 1e-6)), to_db(described.high / self.start)
        return (described.low - self.start) / self.slope(0), (
            described.high - self.start
        ) / self.slope(0)

    def value(self, position: float) -> float:
        if self.is_ratio:
            return self.start * from_db(float(position))
        return self.start + float(position) * self.slope(0)

    def slope(self, position: float) -> float:
        """Of the value against the position."""
        if self.is_ratio:
            return self.value(position) * math.log(10) / 10
        described = PARAMETERS[self.name]
        return 1.0 if self.is_decibels else (described.high - described.low) / 1000

    def term(self, position: float) -> tuple[str, float, float]:
        """What is linear in the position: its formula, its value and its slope."""
        if self.is_ratio:
            return f"10·log10({self.name})", to_db(self.value(position)), 1.0
        return self.name, self.value(position), self.slope(0)
