"""A hint to the C allocator that loops over large temporary arrays need."""

import numpy as np

LARGEST_ADAPTIVE_BYTES = 31 << 20


def keep_freed_memory() -> None:
    """Let freed arrays be reused instead of returned to the system and faulted in again.

    glibc raises its threshold for that to the largest block freed so far, up to 32 MB. The block
    is never touched, so it costs nothing there or on any other allocator. Without this, page
    faults take more time than the kernels' arithmetic.
    """
    np.empty(LARGEST_ADAPTIVE_BYTES, dtype=np.uint8)
