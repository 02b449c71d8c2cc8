"""The `megn` command."""

import os

# Set before NumPy loads. The matrices are small, so threads inside BLAS would only spin, and take
# cores from --threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
