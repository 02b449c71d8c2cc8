"""The transmitter's pulse, which is also the receiver's matched filter."""

import numpy as np

from megn_lib.arrays import RealArray


def root_raised_cosine(frequency: RealArray, roll_off: float) -> RealArray:
    """S(f) with a flat top of 1, for `frequency` in units of the symbol rate."""
    beyond_nyquist = np.abs(frequency) - 0.5
    if roll_off == 0:
        through_slope = np.sign(beyond_nyquist)
    else:
        through_slope = np.clip(beyond_nyquist, -roll_off / 2, roll_off / 2) / roll_off * 2
    return np.sin(np.pi / 4 * (1 - through_slope))
