"""The phase tracker's model against the simulator, a brute-force judge and a blind phase search.

Usage: python -m benchmarks.tracker [PART ...]
Each part prints a Markdown table for docs/tracker.md or docs/receiver.md. Simulated ratios are
kept in results/tracker_benchmark.json; delete that file to simulate them again.
"""

import itertools
import json
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import megn_lib as megn
from benchmarks.harness import Row, best_in_turns, best_seconds, run_parts
from megn_lib import Ccdm, Channel, Constellation, Ess, Gaussian, Link, Span, Symbols
from megn_lib.arrays import ComplexArray
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.grid import full_memory
from megn_lib.kernels.self_channel import Extent, self_channel_kernels
from megn_lib.model.refined import refined_psd
from megn_lib.model.tracker import tracked_eta
from megn_lib.model.tracker_own import own_phase
from megn_lib.signals.channel import Signal
from megn_lib.signals.source import PAPER_PMF, Source
from megn_lib.simulation.result import Probe
from megn_lib.simulation.simulate import simulate_symbols
from megn_lib.simulation.simulator import Simulator
from megn_lib.units import to_db

ROOT = Path(__file__).parents[1]
STORE = ROOT / "results" / "tracker_benchmark.json"
LOW_POWER_DBM = -18.0

SIGNALS: dict[str, Source] = {
    "i.i.d.": Constellation.from_pmf(),
    "QPSK": Constellation.named("qpsk"),
    "Gaussian": Gaussian(),
    "CCDM 10, 1-D": Ccdm(blocklength=10, mapping=1),
    "CCDM 20, 4-D": Ccdm(blocklength=20, mapping=4),
    "CCDM 100, 2-D": Ccdm(blocklength=100, mapping=2),
    "CCDM 100, 4-D": Ccdm(blocklength=100, mapping=4),
    "CCDM 1000, 4-D": Ccdm(blocklength=1000, mapping=4),
    "ESS 40, 4-D": Ess.at_rate(blocklength=40, bits_per_amplitude=1.5),
    "ESS 30, 1-D": Ess.at_rate(blocklength=30, bits_per_amplitude=1.5, mapping=1),
}
UNEQUAL = Link(
    spans=[
        Span(length_km=60),
        Span(length_km=120, loss_db_per_km=0.17, dispersion_ps_per_nm_km=21, gamma_per_w_km=0.8),
        Span(length_km=80, dispersion_ps_per_nm_km=4.2, gamma_per_w_km=1.5),
    ]
)


class Case(NamedTuple):
    name: str
    link: Link
    signal: Signal
    channels: int = 1
    spacing_ghz: float = 500.0
    neighbour: Channel | None = None
    seed: int = 0
    precision: float = 0.0025

    @property
    def comb(self) -> Sequence[Channel]:
        comb = Channel.comb(self.signal, count=self.channels, spacing_ghz=self.spacing_ghz)
        return [*comb, self.neighbour] if self.neighbour else comb


def cases(
    rate_gbd: float, spans: int, signals: Sequence[str], channels: int = 1, spacing_ghz: float = 500
) -> list[Case]:
    comb = f", {channels} channels {spacing_ghz:g} GHz apart" if channels > 1 else ""
    link = Link.uniform(symbol_rate_gbd=rate_gbd, spans=spans)
    return [
        Case(f"{rate_gbd} GBd × {spans}{comb}, {name}", link, SIGNALS[name], channels, spacing_ghz)
        for name in signals
    ]


def grid() -> list[Case]:
    """Every signal on the short links, where the model works hardest, and some on the others."""
    names = list(SIGNALS)
    return [
        *cases(16, 1, names),
        *cases(32, 1, names),
        *cases(32, 3, names[0::2]),
        *cases(16, 20, names[1::2]),
        *cases(100, 1, names[1::2]),
        *cases(64, 5, names[0::3]),
        *cases(32, 20, ["i.i.d.", "QPSK", "CCDM 100, 2-D"]),
        *cases(100, 20, ["i.i.d.", "CCDM 100, 4-D"]),
        *(Case(f"unequal spans, {name}", UNEQUAL, SIGNALS[name]) for name in names[0::4]),
        *cases(16, 1, ["i.i.d.", "QPSK", "CCDM 20, 4-D", "Gaussian"], 5, 25),
        *cases(32, 1, ["QPSK", "CCDM 10, 1-D", "ESS 40, 4-D"], 3, 50),
        *cases(16, 5, ["i.i.d.", "CCDM 100, 2-D"], 5, 20),
        *cases(16, 20, ["QPSK", "CCDM 1000, 4-D"], 3, 25),
        *cases(100, 1, ["i.i.d.", "CCDM 100, 4-D"], 2, 112.5),
    ]


def simulated_ratio(case: Case, window: int) -> tuple[float, float]:
    """η behind the tracker over η without it, on the same symbols, with its standard error."""
    stored = json.loads(STORE.read_text()) if STORE.exists() else {}
    key = f"{case.name}, window {window}"
    if key not in stored:
        plain = Probe(spans=len(case.link.spans), launch_power_dbm=LOW_POWER_DBM)
        simulator = Simulator(case.link, case.comb, (case.channels - 1) // 2, seed=case.seed)
        stored[key] = simulator.ratio(replace(plain, phase_window=window), plain, case.precision)
        STORE.write_text(json.dumps(stored, indent=1))
    ratio, error = stored[key]
    return ratio, error


kernels_of = cache(megn.compute_kernels)


def predicted_ratio(case: Case, window: int) -> float:
    tracked, plain = (
        megn.predict(
            kernels_of(case.link),
            case.comb,
            channel=(case.channels - 1) // 2,
            launch_power_dbm=LOW_POWER_DBM,
            phase_window=phase_window,
        ).eta["refined"]
        for phase_window in (window, None)
    )
    return tracked / plain


def error_row(case: Case, windows: Sequence[int]) -> Row:
    row: Row = {"case": case.name}
    for window in windows:
        ratio, error = simulated_ratio(case, window)
        model = predicted_ratio(case, window)
        row[f"L = {window}"] = f"{ratio:.3f}: {model / ratio - 1:+.2%} ± {error / ratio:.2%}"
    return row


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

    def beside(name: str, own: Signal, other: Signal, **placement: float) -> Case:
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
            kernels = self_channel_kernels(link, Extent(period // 2, period // 4), period=period)
            covariance = own_phase(kernels, moments).covariance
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


def speed() -> Iterator[Row]:
    """CPU milliseconds. The first signal on a link also pays for what all signals share."""
    signal = SIGNALS["CCDM 100, 4-D"]
    moments = compute_covariances(signal)
    for link in (Link(), Link.uniform(symbol_rate_gbd=100)):
        kernels = self_channel_kernels(link, Extent(full_memory(link), 50))
        first = min(
            best_seconds(partial(own_phase, replace(kernels), moments), 1) for _ in range(3)
        )
        again = best_seconds(partial(own_phase, kernels, moments))
        phase = own_phase(kernels, moments)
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
