"""Formats and rates against the simulator and OptiCommPy.

For docs/theory/refined.md and signal_checks.md.
"""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.harness import Row, run_parts
from megn_lib import Ccdm, Channel, Constellation, Gaussian, Link, Symbols, predict, simulate
from megn_lib.covariances.assumptions import deviations
from megn_lib.covariances.compute import compute_covariances
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.channel import Signal
from tests.format_cases import (
    COMB_LINK,
    COMBS,
    FORMATS,
    with_delayed_copy,
    with_lasting_signs,
    with_sign_parity,
)

LOW_POWER_DBM = -20


def _against_simulation(link: Link, signal: Signal | Sequence[Channel], precision: float) -> Row:
    eta = predict(link, signal, launch_power_dbm=LOW_POWER_DBM).eta
    run = simulate(link, signal, launch_power_dbm=LOW_POWER_DBM, precision=precision)
    return {
        "simulated η": f"{run.eta:.4g} ± {run.standard_error / run.eta:.1%}",
        **{model: f"{eta[model] / run.eta - 1:+.1%}" for model in ("refined", "egn")},
    }


def formats() -> Iterator[Row]:
    drawn = Symbols(FORMATS["32-SP-16QAM"].sample(1 << 19, np.random.default_rng(0)))
    for name, signal in (FORMATS | {"a file of 32-SP-16QAM": drawn}).items():
        for spans in (1, 10):
            row = _against_simulation(Link.uniform(spans=spans), signal, 0.003)
            yield {"format": name, "spans": spans} | row


def neighbours() -> Iterator[Row]:
    for name, channels in COMBS.items():
        yield {"channels": name} | _against_simulation(COMB_LINK, channels, 0.003)


def outside() -> Iterator[Row]:
    """The size that a warning states, and the real error of `refined`."""
    rng, count = np.random.default_rng(0), 1 << 17
    qam, shaped = Constellation.qam(16).sample(count, rng), Ccdm(blocklength=20).sample(count, rng)
    cases = {
        "16QAM plus a mean of 0.3": qam + 0.3,
        "32-SP-16QAM plus a mean of 0.3": FORMATS["32-SP-16QAM"].sample(count, rng) + 0.3,
        "on-off keying": Constellation([0, 1]).sample(count, rng),
        "signs that flip with probability 0.35": with_lasting_signs(qam, 0.35),
        "y is x, 5 symbols later": with_delayed_copy(qam, 5),
        "every 16th sign is a parity of three": with_sign_parity(qam, 16),
        "CCDM, N = 20, with y 3 dB above x": shaped * [1, 2**0.5],
        "CCDM, N = 20, with y 20 dB above x": shaped * [1, 10],
    }
    for name, values in cases.items():
        signal = Symbols(values, as_sent=True)
        stated = sum(
            found.values["size"] for found in deviations(signal, compute_covariances(signal))
        )
        yield {"symbols": name, "stated": f"{stated:.0%}"} | {
            f"{spans} span(s)": _against_simulation(Link.uniform(spans=spans), signal, 0.007)[
                "refined"
            ]
            for spans in (1, 10)
        }


def rotation() -> Iterator[Row]:
    """How far the paper's EGN, which keeps the mean rotation, lies above `refined`."""
    for name in ("QPSK", "16QAM"):
        row: Row = {"format": name}
        for spans in (1, 2, 10):
            eta = predict(Link.uniform(spans=spans), Constellation.named(name)).eta
            row[f"{spans} span(s)"] = f"{eta['egn'] / eta['refined'] - 1:+.1%}"
        yield row


def rate() -> Iterator[Row]:
    """OptiCommPy's estimates on 16 × 50,000 symbols, with its own points and Gray labels.

    `monteCarloGMI` scales signal plus noise to unit power and estimates the noise from that, so
    its receiver is mismatched. Its `calcLLR` is also given the true scale and variance.
    """
    from optic.comm.metrics import calcLLR, monteCarloGMI
    from optic.comm.modulation import grayMapping

    def mean_and_error(estimates: list[float]) -> str:
        return f"{np.mean(estimates):.3f} ± {np.std(estimates, ddof=1) / 4:.3f}"

    rng = np.random.default_rng(0)
    for name, signal, family, snr_db in (
        ("QPSK", Constellation.qam(4), "qam", 4),
        ("8PSK", Constellation.named("8PSK"), "psk", 8),
        ("16QAM", Constellation.qam(16), "qam", 10),
        ("64QAM", Constellation.qam(64), "qam", 15),
        ("shaped 64QAM", Constellation.from_pmf(), "qam", 15),
    ):
        ours, order, variance = signal.points[:, 0], len(signal.points), 10 ** (-snr_db / 10)
        points = grayMapping(order, family).astype(complex)
        points *= np.abs(ours).max() / np.abs(points).max()
        weights = signal.probabilities[np.abs(points[:, None] - ours).argmin(axis=1)]
        labels = np.arange(order)[:, None] >> np.arange(order.bit_length() - 1)[::-1] & 1
        matched, rescaled = [], []
        for _ in range(16):
            index = rng.choice(order, 50_000, p=weights)
            received = points[index] + variance**0.5 * Gaussian().sample(len(index), rng)[:, 0]
            ratios = calcLLR(received, variance, points, labels, weights).reshape(len(index), -1)
            doubt = np.logaddexp(0, (2 * labels[index] - 1) * ratios).sum(axis=1).mean()
            matched.append(signal.rate.entropy_bits - doubt / np.log(2))
            rescaled.append(monteCarloGMI(received, points[index], order, family, weights)[0][0])
        yield {
            "signal": name,
            "SNR": f"{snr_db} dB",
            "megn": f"{alphabet_of(signal).rate_bits(snr_db):.3f}",
            "from `calcLLR`": mean_and_error(matched),
            "`monteCarloGMI`": mean_and_error(rescaled),
        }


def rate_cost() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    cases: dict[str, Signal] = {
        "shaped 64QAM": Constellation.from_pmf(),
        "128QAM": Constellation.named("128QAM"),
        "4,096 points in 4-D": Constellation(Gaussian().sample(4096, rng)),
        "a million symbols": Symbols(Ccdm(blocklength=20).sample(10**6, rng)),
    }
    for name, signal in cases.items():
        start, alphabet = time.process_time(), alphabet_of(signal)
        alphabet.rate_bits(15.1)
        first = time.process_time()
        for snr_db in np.linspace(15, 15.4, 10_000).tolist():
            alphabet.rate_bits(snr_db)
        again_us = 100 * (time.process_time() - first)
        yield {
            "signal": name,
            "first": f"{1e3 * (first - start):.0f} ms",
            "next": f"{again_us:.0f} µs",
        }


if __name__ == "__main__":
    run_parts([formats, neighbours, outside, rotation, rate, rate_cost])
