"""The one type that every signal ends in, and the definition of each of its moments.

For a symbol a with E|a|² = 1, write δ = |a|² − 1 and z = a². When the symbols' signs are
independent, first-order NLI depends on no more than the second and third moments of these two.
Each moment is averaged over time, over swapping the polarizations and over reversing time:
the link cannot tell those apart.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.symbol_moments import SymbolMoments


class Factor(NamedTuple):
    """δ, or z if `squared`, of one polarization. Of the two z in a moment, one is conjugated."""

    squared: bool
    polarization: int

    def swapped(self) -> "Factor":
        return Factor(self.squared, 1 - self.polarization)


DX, DY, ZX = Factor(False, 0), Factor(False, 1), Factor(True, 0)

SINGLE_DELAY: dict[str, tuple[tuple[Factor, ...], Factor]] = {
    # name: (factors at time 0, factor at time τ)
    "x_x": ((DX,), DX),
    "x_y": ((DX,), DY),
    "xx_x": ((DX, DX), DX),
    "xx_y": ((DX, DX), DY),
    "xy_x": ((DX, DY), DX),
    "z_z": ((ZX,), ZX),
    "zx_z": ((ZX, DX), ZX),
    "zy_z": ((ZX, DY), ZX),
}

IMBALANCE = {"x_x_imbalance": "x_x", "z_z_imbalance": "z_z"}
"""Half of x's moment minus y's. It counts because each polarization has a gain of its own."""

DOUBLE_DELAY: dict[str, tuple[Factor, Factor, Factor]] = {
    # name: factors at the times 0, a and a + b
    "x_x_x": (DX, DX, DX),
    "x_y_x": (DX, DY, DX),
    "x_x_y": (DX, DX, DY),
    "z_x_z": (ZX, DX, ZX),
    "z_z_x": (ZX, ZX, DX),
    "z_y_z": (ZX, DY, ZX),
    "z_z_y": (ZX, ZX, DY),
}

TAILS: dict[str, tuple[str, ...]] = {
    # name: the double-delay moments with the odd factor first, in the middle and last
    "tail_xxx": ("x_x_x",) * 3,
    "tail_xxy": ("x_x_y", "x_y_x", "x_x_y"),
    "tail_zzx": ("z_z_x", "z_x_z", "z_z_x"),
    "tail_zzy": ("z_z_y", "z_y_z", "z_z_y"),
}
"""Means over all triples of one extent a + b. For a block shaper nothing else matters."""

DEFAULT_WINDOW = 50


@dataclass(frozen=True, eq=False)
class Covariances:
    """A signal's moments by name; see `SINGLE_DELAY`, `IMBALANCE`, `TAILS` and `DOUBLE_DELAY`.

    The first three kinds are indexed by delay from 0 (where those with z are set to zero), the
    last by [a − 1, b − 1] within a window. `complete` says that all are zero beyond the delays
    given. An estimate carries `replicates` from equal parts of its data, for standard errors.

    A signal that these moments do not describe also has `symbol_moments`, and an `asymmetry` up to
    1 that says roughly how far from symmetric it is.
    """

    moments: Mapping[str, RealArray]
    complete: bool = True
    replicates: tuple["Covariances", ...] = ()
    symbol_moments: SymbolMoments | None = None
    asymmetry: float = 0.0

    @property
    def is_asymmetric(self) -> bool:
        """Whether the refined model needs `symbol_moments` besides the moments by name."""
        return self.symbol_moments is not None

    @property
    def max_delay(self) -> int:
        return len(self.moments["x_x"]) - 1

    @property
    def window(self) -> int:
        return len(self.moments["x_x_x"])

    def by_delay(self, name: str, max_delay: int) -> RealArray:
        """A moment at the delays 0 to `max_delay`."""
        values = np.zeros(max_delay + 1)
        known = self.moments[name][: max_delay + 1]
        values[: len(known)] = known
        return values

    def by_gaps(self, name: str, window: int) -> RealArray:
        """A double-delay moment for gaps up to `window`, from its tail where it is not held."""
        tail = next(tail for tail, members in TAILS.items() if name in members)
        gaps = np.arange(1, window + 1)
        values = self.by_delay(tail, 2 * window)[np.add.outer(gaps, gaps)]
        known = self.moments[name][:window, :window]
        values[: len(known), : len(known)] = known
        return values

    def energy_dispersion_index(self, window_symbols: int) -> float:
        """Variance over mean of one polarization's energy in a sliding window (Wu et al., 2021)."""
        covariance = self.by_delay("x_x", window_symbols - 1)
        overlap = 1 - np.arange(window_symbols) / window_symbols
        return float(2 * covariance @ overlap - covariance[0])


def zero_moments(max_delay: int, window: int) -> dict[str, RealArray]:
    by_delay = {name: np.zeros(max_delay + 1) for name in (*SINGLE_DELAY, *IMBALANCE, *TAILS)}
    return by_delay | {name: np.zeros((window, window)) for name in DOUBLE_DELAY}
