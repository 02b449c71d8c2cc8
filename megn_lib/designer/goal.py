"""What a design is for, and which of two is better."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from megn_lib.errors import InputError, require_number


class Score(NamedTuple):
    """The greater is the better."""

    works: bool
    rate_gbps: float
    margin_db: float


@dataclass(frozen=True)
class Goal:
    """The highest rate in whole steps that keeps the margin, or the best margin at a given rate."""

    margin_db: float = 0.0
    rate_step_gbps: float | None = None
    net_rate_gbps: float | None = None
    every_channel: bool = False

    def __post_init__(self) -> None:
        require_number("margin_db", self.margin_db, 0, 30, "dB")
        for name in ("rate_step_gbps", "net_rate_gbps"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), 1e-3, 1e5, "Gb/s")
        if self.net_rate_gbps and (self.every_channel or self.rate_step_gbps):
            other = "a design of every channel" if self.every_channel else "a rate step"
            raise InputError(f"cannot be combined with {other}", "net_rate_gbps")

    def client_gbps(self, net_rate_gbps: float) -> float:
        """The whole steps that a net rate holds."""
        step = self.rate_step_gbps
        return step * math.floor(net_rate_gbps / step + 1e-9) if step else round(net_rate_gbps, 6)

    def score(self, net_rate_gbps: float, margin_db: float) -> Score:
        """Of those that miss the margin, the one that comes nearest is the best."""
        target_gbps = self.net_rate_gbps
        if target_gbps and net_rate_gbps >= target_gbps - 1e-6:
            return Score(True, target_gbps, margin_db)
        if margin_db < self.margin_db:
            return Score(False, 0.0, margin_db)
        return Score(not target_gbps, self.client_gbps(net_rate_gbps), margin_db)
