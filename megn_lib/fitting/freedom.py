"""A freed parameter, on a scale on which a step of 1 is like 1 dB."""

import math

from megn_lib.errors import InputError
from megn_lib.fitting.variables import DECIBELS, PARAMETERS, value_of
from megn_lib.system import System
from megn_lib.units import from_db, to_db

STARTS = {"transceiver_snr_db": 25.0, "linewidth_khz": 100.0}
"""For those that a system may leave unset."""


class Freedom:
    """A position counts from `start`: in dB, or in thousandths of its range for a slope.

    A step of 1 adds `unit` to the value. Without a `unit`, it multiplies the value.
    """

    def __init__(self, system: System, name: str) -> None:
        if name not in (allowed := [key for key, p in PARAMETERS.items() if not p.whole]):
            raise InputError(f"got {name!r}; allowed are {', '.join(allowed)}", "free")
        start = value_of(system, name)
        if (start := STARTS.get(name) if start is None else start) is None:
            raise InputError(f"the system has no {name}; give it one to start from", "free")
        if name == "pdl_db" and not start:  # its penalty has no slope at zero
            start = 1.0
        self.name, self.start = name, start
        low, high = PARAMETERS[name].low, PARAMETERS[name].high
        in_decibels = PARAMETERS[name].unit in DECIBELS
        self.unit: float | None = None
        if in_decibels or start <= 0 or "slope" in name:
            self.unit = 1.0 if in_decibels else (high - low) / 1000
            self.bounds = [(end - start) / self.unit for end in (low, high)]
        else:
            self.bounds = [to_db(max(end / start, 1e-6)) for end in (low, high)]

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
