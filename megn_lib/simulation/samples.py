"""The received symbols themselves, and the rates and errors that they show."""

import math
from typing import Any

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.link.transceiver import Transceiver
from megn_lib.signals.alphabet import Alphabet
from megn_lib.signals.rates import Quality, counted_quality, net_bits, quality_at
from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.tally import SUMS, Meter, excess_gains
from megn_lib.simulation.tracker import Tracker
from megn_lib.units import from_db, to_db

RATE_SYMBOLS = 1 << 16
"""Rates and errors are counted on at most this many symbols."""


def detected(
    runner: Runner, reading: Reading, batches: int, white_noise: float
) -> tuple[ComplexArray, ComplexArray]:
    """Sent and received data by [frame, subcarrier, symbol, polarization], behind the CPR."""
    payload = runner.experiment(reading.solver).payload
    pairs = (runner.samples(reading.solver, reading.spans, batch) for batch in range(batches))
    sent, received = (np.concatenate(v, dtype=complex) for v in zip(*pairs, strict=True))
    if not payload.baseband.linewidth:  # a wandering phase leaves no gain to fit
        received = _levelled(sent, received)
    if white_noise:
        draws = payload.receiver_noise().standard_normal((*sent.shape[:-1], 2 * sent.shape[-1]))
        received += math.sqrt(white_noise / 2) * draws.view(complex)
    if reading.window:
        received = Tracker(sent, received, payload).output(reading.window)
    sent, received = (v.take(payload.measured, axis=-1) for v in (sent, received))
    if reading.window:
        received = _levelled(sent, received)
    return np.ascontiguousarray(sent.swapaxes(2, 3)), np.ascontiguousarray(received.swapaxes(2, 3))


def counted_rates(
    alphabet: Alphabet,
    sent: ComplexArray,
    received: ComplexArray,
    noise: float,
    transceiver: Transceiver,
    symbol_rate_gbd: float,
) -> dict[str, Any]:
    """Fields of `Simulation`. The samples give the noise's shape, and `noise` its power."""
    error = (received - sent) / (math.sqrt(np.mean(np.abs(received - sent) ** 2)) or 1)

    def counted(variance: float) -> Quality:
        return counted_quality(alphabet, sent, sent + math.sqrt(variance) * error, variance)

    quality, data_gbd = counted(noise), 2 * symbol_rate_gbd * transceiver.phase_recovery.data_share
    bits = max(alphabet.information_bits(sent, sent + math.sqrt(noise) * error, noise) or 0, 0.0)
    rates = {"gmi_bits": bits, "achievable_rate_gbps": bits * data_gbd}
    rates |= {name: getattr(quality, name) for name in ("ber", "q_db", "ngmi")}
    if data_bits := net_bits(alphabet, code_rate := transceiver.code_rate):
        # The margin is how far this very noise may grow. Gaussian noise gives the first guess.
        threshold = transceiver.ngmi_threshold or code_rate or 0
        guess_db = quality_at(alphabet, -to_db(noise), code_rate, threshold).margin_db or 0
        low, high = (counted(noise * from_db(guess_db + db)).ngmi or 0 for db in (0.2, -0.2))
        margin_db = guess_db + 0.2 - 0.4 * (threshold - low) / (high - low or 1)
        rates |= {"net_rate_gbps": data_bits * data_gbd, "margin_db": margin_db}
    return rates


def _levelled(sent: ComplexArray, received: ComplexArray) -> ComplexArray:
    totals = Meter(sent, 1).sums(received).sum(axis=0).reshape(-1, SUMS)
    return received / (1 + np.array(list(map(excess_gains, totals))))[..., None]
