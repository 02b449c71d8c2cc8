"""The links and signals of benchmarks/tracker.py, and their ratios by model and simulator."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import megn_lib as megn
from benchmarks.harness import Row
from benchmarks.ratio import eta_ratio
from megn_lib import Ccdm, Channel, Constellation, Ess, Gaussian, Link, Span, System
from megn_lib.signals.channel import Signal
from megn_lib.signals.source import Source
from megn_lib.simulation.result import Tap
from megn_lib.simulation.simulator import Simulator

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
        plain = Tap(spans=len(case.link.spans), launch_power_dbm=LOW_POWER_DBM)
        simulator = Simulator(
            System.of(case.link, case.comb, channel=(case.channels - 1) // 2), seed=case.seed
        )
        stored[key] = eta_ratio(
            simulator, replace(plain, phase_window=window), plain, case.precision
        )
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
