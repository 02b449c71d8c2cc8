"""The bits that a constellation's points stand for, as one row of 0 and 1 per point."""

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import IntArray
from megn_lib.errors import InputError

MAX_BITS = 62


def gray_labels(count: int) -> IntArray:
    """The first `count` words of the reflected Gray code."""
    index = np.arange(count)
    return _bits_of(index ^ (index >> 1))


def pam_labels(amplitudes: int) -> IntArray:
    """For −1, −3, … and then 1, 3, …: the sign, and the Gray word of the amplitude."""
    signs = np.repeat([0, 1], amplitudes)
    return np.column_stack([signs, np.tile(gray_labels(amplitudes), (2, 1))]).astype(np.uint8)


def square_qam_labels(amplitudes: int) -> IntArray:
    """I's label and then Q's, with Q running fastest."""
    line = pam_labels(amplitudes)
    return np.hstack([np.repeat(line, len(line), axis=0), np.tile(line, (len(line), 1))])


def checked_labels(labels: ArrayLike, count: int) -> IntArray:
    """Whole numbers, strings of bits or rows of bits, for `count` points."""
    bits = _as_bits(labels)
    if bits is None or bits.shape[1] > MAX_BITS:
        raise InputError(
            "allowed is, for each point, a whole number from 0, a string such as '0110' or a row "
            f"of 0 and 1, with at most {MAX_BITS} bits and equally many for every point",
            "labels",
        )
    if len(bits) != count:
        raise InputError(f"got {len(bits)} for {count} points", "labels")
    words = np.sort(bits @ (1 << np.arange(bits.shape[1])[::-1]))
    if len(repeated := words[1:][np.diff(words) == 0]):
        raise InputError(f"two points have the label {repeated[0]:0{bits.shape[1]}b}", "labels")
    return bits


def _as_bits(labels: ArrayLike) -> IntArray | None:
    try:
        values = np.asarray(labels)
        if values.dtype.kind in "US" and values.ndim == 1:
            values = np.array([[int(bit) for bit in word] for word in values.astype(str)])
    except ValueError:
        return None
    if values.dtype.kind not in "biuf" or values.size == 0:
        return None
    if values.ndim == 2 and values.shape[1] > 1:
        return values.astype(np.uint8) if np.all((values == 0) | (values == 1)) else None
    whole = (values >= 0) & (values < 2.0**MAX_BITS) & (values == np.floor(values))
    is_a_list = values.ndim in (1, 2) and whole.all()
    return _bits_of(values.ravel().astype(np.int64)) if is_a_list else None


def _bits_of(words: IntArray) -> IntArray:
    places = np.arange(int(words.max()).bit_length())[::-1]
    return (words[:, None] >> places & 1).astype(np.uint8)
