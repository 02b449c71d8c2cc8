"""The moments in the paper's notation."""

from dataclasses import dataclass
from typing import Self

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances


@dataclass(frozen=True, eq=False)
class PaperCovariances:
    """E|a|⁴, E|a|⁶, and K_S1, K_S2, K_X1, K_X2 and K_X3(0, τ) for τ from 0."""

    fourth_moment: float
    sixth_moment: float
    s1: RealArray
    s2: RealArray
    x1: RealArray
    x2: RealArray
    x3_at_zero: RealArray

    @classmethod
    def of(cls, covariances: Covariances, max_delay: int) -> Self:
        x_x, x_y, xx_x, xx_y, xy_x = (
            covariances.by_delay(name, max_delay) for name in ("x_x", "x_y", "xx_x", "xx_y", "xy_x")
        )
        return cls(
            fourth_moment=1 + x_x[0],
            sixth_moment=1 + 3 * x_x[0] + xx_x[0],
            s1=x_x,
            s2=2 * x_x + xx_x,
            x1=x_y,
            x2=2 * x_y + xx_y,
            x3_at_zero=x_y[0] + x_x + x_y + xy_x,
        )
