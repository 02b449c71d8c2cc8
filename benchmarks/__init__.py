"""Measurements for the docs. `make bench` and `make accuracy` run them."""

import os

# Before NumPy loads: times are those of one core.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"
