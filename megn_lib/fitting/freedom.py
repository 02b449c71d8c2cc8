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
    def unit(self) -> float | None:
        """What a step of 1 adds to the value, or None if it multiplies it."""
        described = PARAMETERS[self.name]
        if described.unit in DECIBELS:
            return 1.0
        is_ratio = self.start > 0 and "slope" not in self.name
        return None if is_ratio else (described.high - described.low) / 1000

    @property
    def bounds(self) -> list[float]:
        ends = PARAMETERS[self.name].low, PARAMETERS[self.name].high
        if self.unit:
            return [(end - self.start) / self.unit for end in ends]
        return [to_db(max(end / self.start, 1e-6)) for end in ends]

    def value(self, position: float) -> float:
        return self.start + position * self.unit if self.unit else self.start * from_db(position)

    def slope(self, position: float) -> float:
        """Of the value against the position."""
        return self.unit or self.value(position) * math.log(10) / 10

    def term(self, position: float) -> tuple[str, float, float]:
        """What is linear in the position: its formula, its value and its slope."""
        if self.unit:
            return self.name, self.value(position), self.unit
        return f"10·log10({self.name})", to_db(self.value(position)), 1.0
