"""The moments in the paper's notation."""

from megn_lib.covariances.statistics import Covariances


class PaperCovariances:
    """E|a|⁴, E|a|⁶, and K_S1, K_S2, K_X1, K_X2 and K_X3(0, τ) for τ from 0."""

    def __init__(self, covariances: Covariances, max_delay: int) -> None:
        x_x, x_y, xx_x, xx_y, xy_x = (
            covariances.by_delay(name, max_delay) for name in ("x_x", "x_y", "xx_x", "xx_y", "xy_x")
        )
        self.fourth_moment = 1 + x_x[0]
        self.sixth_moment = 1 + 3 * x_x[0] + xx_x[0]
        self.s1 = x_x
        self.s2 = 2 * x_x + xx_x
        self.x1 = x_y
        self.x2 = 2 * x_y + xx_y
        self.x3_at_zero = x_y[0] + x_x + x_y + xy_x
