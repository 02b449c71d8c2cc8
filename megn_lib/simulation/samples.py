"""The received symbols themselves, and the rate that they show."""

import math

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.signals.alphabet import Alphabet
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.laboratory import Laboratory
from megn_lib.simulation.tally import Meter, excess_gains
from megn_lib.simulation.tracker import Tracker

RATE_SYMBOLS = 1 << 16
"""The rate is measured on at most this many symbols."""


def detected(
    laboratory: Laboratory, reading: Reading, batches: int, white_noise: float
) -> tuple[ComplexArray, ComplexArray]:
    """Sent and received symbols by [frame, symbol, polarization], behind gains and tracker."""
    traffic = laboratory.experiment(reading.solver).traffic
    pairs = (laboratory.samples(reading.solver, reading.spans, batch) for batch in range(batches))
    sent, received = (np.concatenate(v, dtype=complex) for v in zip(*pairs, strict=True))
    received = _levelled(sent, received)
    if white_noise:
        draws = traffic.receiver_noise().standard_normal((*sent.shape[:2], 2 * sent.shape[2]))
        received += math.sqrt(white_noise / 2) * draws.view(complex)
    if reading.window:
        tracked = Tracker(sent, received, traffic.share_of_x).output(reading.window)
        received = _levelled(sent, tracked)
    sent, received = (v[..., traffic.measured].transpose(0, 2, 1) for v in (sent, received))
    return np.ascontiguousarray(sent), np.ascontiguousarray(received)


def measured_rate_bits(
    alphabet: Alphabet, sent: ComplexArray, received: ComplexArray, noise_to_signal: float
) -> float | None:
    """The samples give the noise's shape. They are scaled to its power, which is known better."""
    error = received - sent
    error *= math.sqrt(noise_to_signal / np.mean(np.abs(error) ** 2))
    bits = alphabet.information_bits(sent, sent + error, noise_to_signal)
    return None if bits is None else max(bits, 0.0)


def _levelled(sent: ComplexArray, received: ComplexArray) -> ComplexArray:
    gains = 1 + excess_gains(Meter(sent, 1).sums(received).sum(axis=0))
    return received / gains[:, None]
