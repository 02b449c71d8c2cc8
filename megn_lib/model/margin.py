"""What the demapper makes of a channel, and how much more noise its code would bear."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from megn_lib.link.transceiver import Transceiver
from megn_lib.model.budget import Budget, Received
from megn_lib.model.optimum import crossing
from megn_lib.signals.alphabet import Alphabet
from megn_lib.signals.rates import net_bits
from megn_lib.units import from_db, to_db

EEPN_LEVELS = (0.2946, 0.5575, 0.9474, 2.2005)
"""The EEPN over its mean, in each quarter of the law of Cramér and von Mises that it follows."""
FAINT_EEPN = 0.05
"""Below this share of the noise, its bursts move a margin by under 0.005 dB."""


@dataclass(frozen=True)
class Threshold:
    """Where a code fails."""

    spare: Callable[[Sequence[Received]], float]
    """Positive while it works. The carriers share one code."""
    near_db: float
    """An SNR from which to search."""

    @classmethod
    def of_code(cls, alphabet: Alphabet, code: Transceiver) -> "Threshold | None":
        """None without a code, or if the signal cannot carry it."""
        if not alphabet.parts or (code.code_rate and not net_bits(alphabet, code.code_rate)):
            return None
        points, ber, ngmi = alphabet.labelled, code.ber_threshold, code.ngmi_threshold

        def shannon_db(ngmi: float) -> float:
            return to_db(2 ** max(points.entropy_bits - (1 - ngmi) * points.label_bits, 0.01) - 1)

        if ber:
            by_ber = cls(lambda at: math.log(ber) - points.log_ber(*cases(at)), shannon_db(1) + 1)
            return by_ber if points.is_bitwise else None
        if needed := ngmi or code.code_rate:
            return cls(lambda at: points.ngmi(*cases(at)) - needed, shannon_db(needed) + 0.5)
        return None

    @classmethod
    def at_noise(cls, noise: float) -> "Threshold":
        return cls(lambda at: to_db(noise / fmean(one.noise for one in at)), -to_db(noise))

    def tolerated(self, loaded: Callable[[float], Sequence[Received]], noise: float) -> float:
        """The white noise that `loaded` may be given, which is negative if the code fails.

        `noise` is about what it has without.
        """

        def added(rise_db: float) -> float:
            return noise * (from_db(rise_db) - 1)

        start_db = -self.near_db - to_db(noise)
        return added(crossing(lambda db: self.spare(loaded(added(db))), start_db))


def cases(received: Sequence[Received]) -> tuple[list[float], list[list[float]]]:
    """The SNRs in dB and the phase variances, as an alphabet takes them."""
    is_faint = sum(one.eepn - FAINT_EEPN * one.noise for one in received) <= 0
    levels = [1.0] if is_faint else EEPN_LEVELS
    variances = [[one.phase_rad2 + excess for excess in one.excess_rad2] for one in received]
    noises = (one.noise + (level - 1) * one.eepn for level in levels for one in received)
    return [-to_db(noise) for noise in noises], variances * len(levels)


def margin_db(budgets: Sequence[Budget], power_w: float, threshold: Threshold) -> float:
    """How far the SNR may fall by white noise at the receiver's input."""

    def loaded(added: float) -> list[Received]:
        return [case for budget in budgets for case in budget.cases(power_w, added)]

    noise = fmean(one.noise for one in loaded(0))
    return to_db(fmean(one.noise for one in loaded(threshold.tolerated(loaded, noise))) / noise)
