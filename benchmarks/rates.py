"""The GMI and BER behind a phase error against Monte Carlo, for docs/theory/signal_checks.md.

Usage: python -m benchmarks.rates [PART ...]
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import brentq

from benchmarks.harness import Row, best_in_turns, run_parts
from megn_lib import Constellation, Gaussian
from megn_lib.signals.alphabet import Alphabet, alphabet_of

SLOTS = 200_000


def formats() -> dict[str, Constellation]:
    rng, qam, psk = np.random.default_rng(0), Constellation.qam(64), Constellation.named("8psk")
    x, y = np.indices((8, 8)).reshape(2, -1)
    pairs = np.hstack([psk.points[x], psk.points[y]]).view(float)
    in_4d = (pairs @ np.linalg.qr(rng.normal(size=(4, 4)))[0]).view(complex)
    assert psk.labels is not None
    return {
        **{name: Constellation.named(name) for name in ("QPSK", "8QAM", "16QAM", "32QAM")},
        "shaped 64QAM": Constellation.from_pmf(),
        "shaped 256QAM": Constellation.maxwell_boltzmann(entropy_bits=7, order=256),
        "64 points, 2-D": Constellation(qam.points * np.abs(qam.points) ** 0.2, labels=qam.labels),
        "64 points, 4-D": Constellation(in_4d, labels=np.hstack([psk.labels[x], psk.labels[y]])),
    }


def errors_db(signal: Constellation, alphabet: Alphabet, ngmi: float, share: float) -> list[float]:
    """By how much SNR the GMI and the BER are too good. The same samples without the phase error
    take out most of the chance."""
    snr_db = brentq(lambda db: alphabet.ngmi(db, share * 10 ** (-db / 10)) - ngmi, 2, 35, xtol=0.01)
    noise, rng = 10 ** (-snr_db / 10), np.random.default_rng(1)
    sent, circular = signal.sample(SLOTS, rng), Gaussian().sample(SLOTS, rng)
    turns, variance = rng.normal(size=(SLOTS, 1)), share * noise

    def counted(v: float) -> np.ndarray:
        turned = sent * np.exp(1j * math.sqrt(v) * turns + v / 2)
        received = turned + math.sqrt(noise - math.expm1(v)) * circular
        bits, wrong = alphabet.counted(sent, received, noise)
        return np.array([bits, math.log(wrong)])

    def ours(db: float, v: float) -> np.ndarray:
        return np.array([alphabet.gross_bits(db, v), alphabet.log_ber(db, v)])

    error = ours(snr_db, variance) - ours(snr_db, 0) - counted(variance) + counted(0)
    per_db = (ours(snr_db + 0.1, variance * 10**-0.01) - ours(snr_db, variance)) / 0.1
    return list(error / per_db)


def phase_error() -> Iterator[Row]:
    """The worst error in dB at NGMIs of 0.8, 0.9 and 0.98, by θ's share of the noise."""
    for name, signal in formats().items():
        row: Row = {"format": name}
        for share in (0.2, 0.5):
            errors = [errors_db(signal, alphabet_of(signal), n, share) for n in (0.8, 0.9, 0.98)]
            for quantity, found in zip(("GMI", "BER"), np.transpose(errors), strict=True):
                row[f"{quantity}, {share:.0%}"] = f"{max(found, key=abs):+.2f}"
        yield row


def cost() -> Iterator[Row]:
    """CPU milliseconds for a format's first GMI and BER, and for each further call."""

    def first(signal: Constellation) -> None:
        alphabet = alphabet_of(signal)
        alphabet.gross_bits(16.2)
        alphabet.log_ber(16.2)

    for name, signal in formats().items():
        further = partial(alphabet_of(signal).gross_bits, np.full(8, 16.2), 0.005)
        seconds = best_in_turns([partial(first, signal), further], 3)
        yield {
            "format": name,
            "first": f"{1e3 * seconds[0]:.1f}",
            "8 subcarriers with a phase error": f"{1e3 * seconds[1]:.2f}",
        }


if __name__ == "__main__":
    run_parts([phase_error, cost])
