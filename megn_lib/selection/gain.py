"""What a selected sequence gains, by the simulator, which knows nothing of the cost."""

import math
from dataclasses import dataclass

from megn_lib.parallel import Progress, part_of
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.sequence import Symbols
from megn_lib.simulation.result import Simulation
from megn_lib.simulation.simulate import simulate
from megn_lib.system import System

PRECISION = 0.005


@dataclass(frozen=True)
class Gain:
    """Over the unselected shaper, at the same launch power. Rates are per 2-D symbol."""

    selected: Simulation
    unselected: Simulation
    snr_gain_db: float
    snr_gain_standard_error_db: float
    rate_gain_bits: float | None
    rate_gain_standard_error_bits: float | None


def simulated_gain(
    system: System, chosen: Symbols, seed: int, threads: int = 1, progress: Progress | None = None
) -> Gain:
    """The rate follows from the SNR, since counting it on the samples would hide so small a gain.

    Both rates are those of the shaper's alphabet: the selection's bound on its own loss covers
    whatever it does to the symbols' probabilities.
    """
    # A short sequence cannot give more than its own length does.
    precision = min(max(PRECISION, 4 / math.sqrt(len(chosen.values))), 0.5)
    after, before = (
        simulate(one, precision=p, seed=seed, threads=threads, progress=part_of(progress, n, 2))
        for n, (one, p) in enumerate([(system.carrying(chosen), precision), (system, PRECISION)])
    )
    error_db = math.hypot(after.snr_standard_error_db, before.snr_standard_error_db)
    alphabet, gain_bits, error_bits = alphabet_of(system.signal), None, None
    if alphabet.has_rate:
        snrs_db = before.snr_db, after.snr_db, after.snr_db + error_db
        old, new, high = (alphabet.rate_bits(db) or 0 for db in snrs_db)
        further_loss = (chosen.rate_loss_bits or 0) - (alphabet.rate_loss_bits or 0)
        gain_bits, error_bits = new - further_loss - old, high - new
    return Gain(after, before, after.snr_db - before.snr_db, error_db, gain_bits, error_bits)
