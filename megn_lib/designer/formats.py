"""The formats that a transceiver can be built with, and the search for a shaping rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

from megn_lib.errors import collected
from megn_lib.signals.alphabet import Alphabet, alphabet_of
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.ess import Ess
from megn_lib.signals.iid import Constellation
from megn_lib.signals.source import amplitudes_of_square_qam

Shaper = Literal["uniform", "ess", "ccdm"]
SHAPERS: dict[str, type[Ess] | type[Ccdm]] = {"ess": Ess, "ccdm": Ccdm}
ORDERS = (4, 16, 64, 256, 1024)
DB_PER_BIT = 6.0
"""Roughly what one more bit per amplitude needs."""


@dataclass(frozen=True)
class Format:
    """A square QAM with its shaper. Its rate is a whole number of `bits` in a block."""

    order: int
    shaper: Shaper
    blocklength: int
    mapping: int

    @property
    def block(self) -> dict[str, int]:
        return {"blocklength": self.blocklength, "amplitudes": amplitudes_of_square_qam(self.order)}

    @property
    def most_bits(self) -> int:
        count = amplitudes_of_square_qam(self.order)
        if self.shaper != "ccdm":
            return math.floor(self.blocklength * math.log2(count))
        return Ccdm(blocklength=self.blocklength, pmf=[1 / count] * count).bits_per_block

    def net_bits(self, bits: int, code_rate: float) -> float:
        """Per 2-D symbol."""
        return 2 * (1 + bits / self.blocklength) - (1 - code_rate) * math.log2(self.order)

    def bits_for(self, net_bits: float, code_rate: float) -> int:
        """The fewest in a block that carry so much."""
        return math.ceil((net_bits - self.net_bits(0, code_rate)) / 2 * self.blocklength - 1e-7)

    def flags(self, bits: int | None) -> list[str]:
        """Those of `megn predict`. Without `bits` the rate is left to the user's own flag."""
        flags = ["--modulation", f"{self.order}qam"]
        if self.shaper == "uniform":
            return flags
        flags += ["--shaper", self.shaper, "--blocklength", str(self.blocklength)]
        flags += ["--mapping", str(self.mapping)]
        if bits is None:
            return flags
        return [*flags, "--shaping-rate", str(math.floor(1e7 * bits / self.blocklength) / 1e7)]


@lru_cache(maxsize=256)
def built(form: Format, bits: int, entropy_bits: float | None) -> tuple[Any, Alphabet]:
    """With so many bits in a block, or at the entropy. The mappings share what was counted."""
    if form.shaper == "uniform":
        signal: Any = Constellation.qam(form.order)
    elif form.mapping != 4:
        signal, alphabet = built(replace(form, mapping=4), bits, entropy_bits)
        return replace(signal, mapping=form.mapping), alphabet
    elif entropy_bits is None:
        rate = bits / form.blocklength
        signal = SHAPERS[form.shaper].at_rate(bits_per_amplitude=rate, **form.block)
    else:
        with collected():  # the answer states the entropy that the winner has
            signal = SHAPERS[form.shaper].at_entropy(entropy_bits=entropy_bits, **form.block)
    return signal, alphabet_of(signal)


def last_with_margin(
    margin_db: Callable[[int], float], guess: int, low: int, high: int, db_per_step: float
) -> int:
    """The highest of `low` … `high` whose falling margin is not negative, or else `low`.

    Each try follows the secant through the last two, so that three or four do.
    """
    good, bad, last = low - 1, high + 1, None
    while bad - good > 1:
        margin = margin_db(guess := min(max(guess, good + 1), bad - 1))
        good, bad = (guess, bad) if margin >= 0 else (good, guess)
        if last and 0 < (slope := (last[1] - margin) / (guess - last[0])) < math.inf:
            db_per_step = slope
        last = guess, margin
        guess = guess + math.floor(margin / db_per_step) if math.isfinite(margin) else good
        if not good <= guess <= bad or not math.isfinite(margin):
            guess = (good + bad) // 2
    return max(good, low)
