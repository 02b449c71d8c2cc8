"""The phase tracker's model against the simulator, a brute-force judge and a blind phase search.

Usage: python -m benchmarks.tracker [PART ...]
Each part prints a Markdown table for docs/theory/tracker.md. Simulated ratios are kept in
results/tracker_benchmark.json; delete that file to simulate them again.
"""

import itertools
import re
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import megn_lib as megn
from benchmarks.harness import Row, best_in_turns, best_seconds, run_parts
from benchmarks.tracker_cases import (
    ROOT,
    SIGNALS,
    Case,
    cases,
    error_row,
    grid,
    kernels_of,
    predicted_ratio,
)
from megn_lib import Ccdm, Channel, Constellation, Link, Symbols
from megn_lib.arrays import ComplexArray
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.grid import full_memory
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.self_channel import self_channel_kernels
from megn_lib.link.medium import Medium
from megn_lib.model.refined import refined_psd
from megn_lib.model.tracker.self_phase import own_phase, phase_response
from megn_lib.model.tracker.window import tracked_eta
from megn_lib.signals.channel import Signal
from megn_lib.signals.source import PAPER_PMF
from megn_lib.simulation.simulate import simulate_symbols
from megn_lib.units import to_db


def accuracy() -> Iterator[Row]:
    """The simulated ratio, and the model's error with the simulation's standard error."""
    for case in grid():
        yield error_row(case, (16, 32, 128))


def second_seed() -> Iterator[Row]:
    """The two largest errors at L = 32 again, on other symbols and more of them."""
    for case in [*cases(16, 5, ["CCDM 100, 2-D"], 5, 20), *cases(100, 1, ["i.i.d."], 2, 112.5)]:
        yield error_row(case._replace(name=f"{case.name}, seed 7", seed=7, precision=0.0015), (32,))


def windows() -> Iterator[Row]:
    """Below the verified range, an odd window, and one longer than every kernel."""
    names = ["i.i.d.", "QPSK", "Gaussian", "CCDM 20, 4-D", "CCDM 1000, 4-D"]
    for case in [*cases(16, 1, names), *cases(32, 3, names[0::2])]:
        yield error_row(case, (2, 4, 8, 33, 600))


def others() -> Iterator[Row]:
    """Symbol files, unusual links, and neighbours that differ from the channel under test."""
    rng, count = np.random.default_rng(1), 400_000
    iid, shaped = SIGNALS["i.i.d."], SIGNALS["CCDM 100, 4-D"]
    link = Link.uniform(spans=2)

    def swelling(depth: float) -> Symbols:
        power = 1 + depth * np.repeat(rng.choice([-1, 1], count // 50), 50)
        return Symbols(iid.sample(count, rng) * np.sqrt(power)[:, None], as_sent=True)

    def beside(name: str, own: Signal, other: Signal, **placement: Any) -> Case:
        return Case(name, link, own, neighbour=Channel(signal=other, offset_ghz=60, **placement))

    for case in [
        Case("file of CCDM 100, 4-D", link, Symbols(shaped.sample(count, rng))),
        Case("file whose power jumps by ±20%", link, swelling(0.2)),
        Case("file whose power jumps by ±60%", link, swelling(0.6)),
        Case("roll-off 1, QPSK", Link.uniform(spans=2, roll_off=1), SIGNALS["QPSK"]),
        Case("roll-off 0.5, CCDM 100, 4-D", Link.uniform(spans=2, roll_off=0.5), shaped),
        Case("no dispersion, i.i.d.", Link.uniform(spans=2, dispersion_ps_per_nm_km=0), iid),
        beside("QPSK beside i.i.d., 6 dB up", SIGNALS["QPSK"], iid, relative_power_db=6),
        beside("i.i.d. beside QPSK, 6 dB up", iid, SIGNALS["QPSK"], relative_power_db=6),
        beside("CCDM beside 16 GBd, 3 dB up", shaped, iid, relative_power_db=3, symbol_rate_gbd=16),
        beside(
            "i.i.d. beside 64 GBd, 6 dB up", iid, shaped, relative_power_db=6, symbol_rate_gbd=64
        ),
    ]:
        yield error_row(case, (16, 32, 128))


def formats() -> Iterator[Row]:
    """4-D and asymmetric formats on five spans."""
    qam = Constellation.qam(16).points.ravel()
    pairs = np.array(list(itertools.product(qam, qam)))
    simplex = np.linalg.svd(np.eye(5) - 0.2)[0][:, :4].copy().view(complex)
    for name, signal in {
        "PS-QPSK": Constellation.named("PS-QPSK"),
        "4-D simplex": Constellation(simplex),
        "3PSK": Constellation(np.exp(2j * np.pi * np.arange(3) / 3)),
        "one far point and two near ones": Constellation(
            [2, -0.5 + 0.9j, -0.5 - 0.9j], [1 / 5, 2 / 5, 2 / 5]
        ),
        "16QAM, Q 1 dB down": Constellation(qam.real + 1j * qam.imag * 10**-0.05),
        "16QAM, y 1 dB down": Constellation(pairs * [1, 10**-0.05]),
        "16QAM, y 3 dB down": Constellation(pairs * [1, 10**-0.15]),
        "16QAM on x alone": Constellation(pairs * [1, 0]),
        "rectangular 8QAM": Constellation([a + 1j * b for a in (-3, -1, 1, 3) for b in (-1, 1)]),
        "BPSK": Constellation.named("bpsk"),
    }.items():
        case = Case(name, Link.uniform(spans=5), signal)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            predicted_ratio(case, 16)
        sizes = re.findall(r"tracker may be off by up to (\d+%)", " ".join(map(str, caught)))
        yield error_row(case, (16, 64)) | {"warning at 16": sizes[0] if sizes else "none"}


def judge() -> Iterator[Row]:
    """The model's covariance of U less the exact one, over η, for periodic signals on one span."""
    sys.path.insert(0, str(ROOT / "tests"))
    from enumeration import orderings  # type: ignore[import-not-found]
    from phase_judge import Energies, phase_covariance  # type: ignore[import-not-found]

    period = 9
    signals: dict[str, tuple[Signal, Energies]] = {
        "QPSK": (SIGNALS["QPSK"], Energies.of_format([[1]], [1.0], period)),
        "i.i.d.": (SIGNALS["i.i.d."], Energies.of_format([[1], [3], [5], [7]], PAPER_PMF, period)),
    }
    for length, mapping in ((12, 4), (6, 4), (6, 2), (3, 1)):
        shaper = Ccdm(blocklength=length, mapping=mapping)
        energies = Energies.of_shaper(orderings(shaper.composition), mapping, period)
        signals[f"CCDM {length}, {mapping}-D"] = shaper, energies
    for name, (signal, energies) in signals.items():
        row: Row = {"signal": name}
        for rate_gbd in (16, 32):
            link, moments = (
                Link.uniform(spans=1, symbol_rate_gbd=rate_gbd),
                compute_covariances(signal),
            )
            kernels = self_channel_kernels(Medium.of(link), period // 2, period // 4, period=period)
            covariance = own_phase(phase_response(kernels), moments).covariance
            lags = np.arange(1 - len(covariance), len(covariance))
            error = np.bincount(lags % period, covariance[abs(lags)]) - phase_covariance(
                link, energies
            )
            error /= kernels.integrate(refined_psd(kernels, moments))
            row[f"{rate_gbd} GBd: largest"] = f"{np.abs(error).max():.2%}"
            row[f"{rate_gbd} GBd: in η at L = 32"] = f"{(2 * error[0] - error.sum()) / 32:+.3%}"
        yield row


def blind_search() -> Iterator[Row]:
    """SNR in dB at the optimal power, with the amplifiers' noise. It needs OptiCommPy."""
    from optic.dsp.carrierRecovery import bps

    def snr_db(sent: ComplexArray, received: ComplexArray) -> float:
        gains = np.sum(received * sent.conj(), axis=(0, 1)) / np.sum(abs(sent) ** 2, axis=(0, 1))
        return -to_db(np.mean(abs(received / gains - sent) ** 2) / np.mean(abs(sent) ** 2))

    def searched(sent: ComplexArray, received: ComplexArray, window: int) -> ComplexArray:
        points, half = np.unique(sent.round(6)).astype(complex), window // 2
        frames = np.pad(received, ((0, 0), (half, half), (0, 0)), mode="wrap").astype(complex)
        phases = np.array([bps(frame, half, points, 64)[half:-half] for frame in frames])
        # The quadrant nearest to zero is the right one, so no cycle slip counts against it.
        return received * np.exp(1j * ((phases + np.pi / 4) % (np.pi / 2) - np.pi / 4))

    signals = {"16QAM": Constellation.qam(16)} | {
        n: SIGNALS[n] for n in ("i.i.d.", "CCDM 100, 4-D")
    }
    for spans, (name, signal) in itertools.product((3, 10), signals.items()):
        link = Link.uniform(spans=spans)
        power_dbm = megn.predict(kernels_of(link), signal).launch_power_dbm["effective"]
        sent, received = simulate_symbols(link, signal, launch_power_dbm=power_dbm, ase=True)
        row: Row = {"spans": spans, "signal": name, "no tracker": f"{snr_db(sent, received):.2f}"}
        for window in (32, 128):
            _, tracked = simulate_symbols(
                link, signal, launch_power_dbm=power_dbm, ase=True, phase_window=window
            )
            ours = snr_db(sent, tracked)
            row[f"tracker, L = {window}"] = f"{ours:.2f}"
            row[f"search, L = {window}"] = (
                f"{snr_db(sent, searched(sent, received, window)) - ours:+.2f}"
            )
        yield row


def _from_kernels(kernels: KernelSet, moments: Covariances) -> object:
    return own_phase(phase_response(kernels), moments)


def speed() -> Iterator[Row]:
    """CPU milliseconds. The first signal on a link also pays for what all signals share."""
    signal = SIGNALS["CCDM 100, 4-D"]
    moments = compute_covariances(signal)
    for link in (Link(), Link.uniform(symbol_rate_gbd=100)):
        kernels = self_channel_kernels(Medium.of(link), full_memory(link), 50)
        first = min(best_seconds(partial(_from_kernels, kernels, moments), 1) for _ in range(3))
        again = best_seconds(partial(own_phase, phase_response(kernels), moments))
        phase = own_phase(phase_response(kernels), moments)
        short, long = (best_seconds(partial(tracked_eta, 1, phase, moments, n)) for n in (32, 1024))
        plain, tracked = best_in_turns(
            [partial(megn.predict, link, signal, phase_window=window) for window in (None, 32)], 2
        )
        yield {
            "link": f"{link.symbol_rate_gbd:g} GBd × {len(link.spans)}",
            "predict": f"{1e3 * plain:.0f}",
            "with a window": f"{1e3 * tracked:.0f}",
            "first signal": f"{1e3 * first:.1f}",
            "another signal": f"{1e3 * again:.1f}",
            "L = 32": f"{1e3 * short:.2f}",
            "L = 1024": f"{1e3 * long:.2f}",
        }


if __name__ == "__main__":
    run_parts([accuracy, second_seed, windows, others, formats, judge, speed, blind_search])
