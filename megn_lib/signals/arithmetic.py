"""Arithmetic coding in whole numbers, run backwards: a decoder turns data into shaped symbols.

The bits are the digits of a number. Each symbol narrows an interval to the part that holds it.
"""

import hashlib
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from megn_lib.arrays import IntArray

TOTAL_BITS = 24
"""A law is a rising list of counts, from 0 to 2 to this power."""
WORD_BITS = 64


class Interval:
    """Its lower end is held in `words`, whose carries wait until the end."""

    def __init__(self) -> None:
        self.words, self.width = [0], 1 << WORD_BITS

    @property
    def settled_bits(self) -> int:
        """The information in the symbols so far, rounded down."""
        return WORD_BITS * len(self.words) - self.width.bit_length()

    def narrow(self, law: Sequence[int], symbol: int) -> None:
        start = self.width * law[symbol] >> TOTAL_BITS
        self.width = (self.width * law[symbol + 1] >> TOTAL_BITS) - start
        self.words[-1] += start
        if self.width < 1 << WORD_BITS:
            self.words.append(0)
            self.width <<= WORD_BITS

    def data(self, count: int) -> IntArray:
        """The one string of `count` bits that lies in the interval with the filler behind it."""
        digits, carry = [], 0
        for word in reversed(self.words):
            carry, digit = divmod(word + carry, 1 << WORD_BITS)
            digits.append(digit)
        low = int.from_bytes(np.array(digits[::-1], ">u8").tobytes())
        spare = WORD_BITS * len(digits) - count
        rounded_up = -((_number(_filler(spare)) - low) >> spare)
        return _bits((rounded_up % (1 << count)).to_bytes(-(-count // 8)))[-count % 8 :]


class Decoder(Interval):
    """Reads `data`, and then a fixed filler, of `most_bits` in all."""

    def __init__(self, data: IntArray, most_bits: int) -> None:
        super().__init__()
        size = WORD_BITS * (most_bits // WORD_BITS + 3)
        digits = np.packbits(np.append(data, _filler(size - len(data))))
        self._digits = digits.view(">u8").tolist()
        self._offset = self._digits[0]

    def read(self, law: Sequence[int]) -> int:
        symbol = bisect_right(law, ((self._offset + 1 << TOTAL_BITS) - 1) // self.width) - 1
        self._offset -= self.width * law[symbol] >> TOTAL_BITS
        known = len(self.words)
        self.narrow(law, symbol)
        if len(self.words) > known:
            self._offset = self._offset << WORD_BITS | self._digits[known]
        return symbol


def _filler(count: int) -> IntArray:
    """Bits that look random, so that the symbols behind the data follow their laws too."""
    return _bits(hashlib.shake_128().digest(count // 8 + 1))[:count]


def _bits(octets: bytes) -> IntArray:
    return np.unpackbits(np.frombuffer(octets, np.uint8))


def _number(bits: IntArray) -> int:
    return int.from_bytes(np.packbits(bits).tobytes()) >> (-len(bits) % 8)
