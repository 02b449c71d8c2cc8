"""The Raman gain spectrum of silica."""

import numpy as np

from megn_lib.arrays import RealArray

# The Raman gain of standard fibre over its peak, from D'Amico et al., J. Lightwave
# Technol. 40, 3499 (2022). The values are read from the table that GNPy 3.0 distributes.
RAMAN_SHIFTS_THZ = (
    0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 10.5, 11,
    11.5, 12, 12.5, 12.75, 13, 13.25, 13.5, 14, 14.5, 14.75, 15, 15.5, 16, 16.5, 17, 17.5, 18,
    18.25, 18.5, 18.75, 19, 19.5, 20, 20.5, 21, 21.5, 22, 22.5, 23, 23.5, 24, 24.5, 25, 25.5, 26,
    26.5, 27, 28, 30, 32, 34, 36, 38, 40, 42,
)  # fmt: skip
RAMAN_GAINS = (
    0, 0.026, 0.079, 0.132, 0.185, 0.225, 0.254, 0.273, 0.288, 0.301, 0.326, 0.339, 0.365, 0.397,
    0.439, 0.481, 0.524, 0.58, 0.652, 0.725, 0.789, 0.842, 0.893, 0.94, 0.977, 0.997, 1, 0.995,
    0.988, 0.975, 0.919, 0.981, 0.888, 0.757, 0.521, 0.297, 0.217, 0.183, 0.175, 0.216, 0.227,
    0.229, 0.207, 0.169, 0.111, 0.083, 0.075, 0.067, 0.064, 0.07, 0.077, 0.091, 0.145, 0.164, 0.157,
    0.135, 0.1, 0.068, 0.059, 0.046, 0.034, 0.024, 0.056, 0.026, 0.029, 0.019, 0.004, 0,
)  # fmt: skip


def silica_raman_gain(shifts_thz: RealArray) -> RealArray:
    """Over the peak's, for a pump that lies so far above. It is zero for one below."""
    return np.interp(shifts_thz, RAMAN_SHIFTS_THZ, RAMAN_GAINS)
