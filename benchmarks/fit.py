"""The fit against the simulator and a public measurement.

The figures of docs/theory/measurements.md.

Usage: python -m benchmarks.fit [PART ...]

All parts but `coverage` need MEGN_LABPTPTM2, the path of `source_data/benchmark_regular_taps.csv`
from github.com/remifan/gdbp_study.
"""

import os
import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from benchmarks.harness import Row, best_seconds, run_parts
from megn_lib import Channel, Constellation, Link, Span, System, predict, simulate
from megn_lib.errors import collected
from megn_lib.fitting.fit import USUALLY_FREE, Bench
from megn_lib.fitting.measured import Measured, read_measured
from megn_lib.fitting.result import Fit
from megn_lib.fitting.variables import varied

SCATTER_DB = 0.05
TRIALS = 100
HIDDEN = {
    "noise_figure_db": 7.3,
    "transceiver_snr_db": 24.0,
    "power_offset_db": 0.8,
}
SPANS_KM = (50, 90, 98, 70, 50, 90, 91, 90, 68, 74, 74, 70, 70, 70, 70)
WITH_OFFSET = (*USUALLY_FREE, "power_offset_db")


def coverage() -> Iterator[Row]:
    """The offset is hidden from the first fit by giving it the true powers."""
    given = System.of(Link.uniform(spans=4), Constellation.qam(16), phase_window=64)
    truth, nominal_dbm = varied(given, {k: HIDDEN[k] for k in USUALLY_FREE}), range(-6, 5)
    true_dbm = [dbm + HIDDEN["power_offset_db"] for dbm in nominal_dbm]
    sweep = [
        simulate(truth, launch_power_dbm=dbm, ase=True, precision=0.002, seed=seed).snr_db
        for seed, dbm in enumerate(true_dbm)
    ]
    rng = np.random.default_rng(0)
    for free, powers_dbm in ((USUALLY_FREE, true_dbm), (WITH_OFFSET, list(nominal_dbm))):
        for step in (1, 2):
            hits, alarms, predictor = dict.fromkeys(free, 0), 0, None
            for _ in range(TRIALS):
                snrs_db = np.add(sweep, rng.normal(0, SCATTER_DB, len(sweep)))[::step].tolist()
                settings: Any = {"launch_power_dbm": powers_dbm[::step]}
                bench = Bench(given, Measured("snr_db", snrs_db, settings), predictor)
                with collected() as caveats:
                    fitted, predictor = bench.fit(free).fitted, bench.predictor
                alarms += any(one.code in ("residual_pattern", "outlier") for one in caveats)
                for name, (value, error) in fitted.items():
                    hits[name] += bool(value and error and abs(value - HIDDEN[name]) <= 2 * error)
            within = ", ".join(f"{name} {count}" for name, count in hits.items())
            yield {"points": len(snrs_db), f"of {TRIALS} within": within, "false alarms": alarms}


def _public(channel: int, receiver: str = "CDC", predictor: Any = None) -> Bench:
    fibre = {"dispersion_ps_per_nm_km": 16.4, "noise_figure_db": 5}
    spans = [Span.of_fibre("ssmf", length_km=km, **fibre) for km in SPANS_KM]
    link = Link(symbol_rate_gbd=36, roll_off=0.1, spans=spans)
    system = System.of(link, Channel.comb(Constellation.qam(16), count=7, spacing_ghz=50))
    columns = {"LPdBm": "launch_power_dbm", "Q": "q_db", "ChInd": "channel_number"}
    where = {"Model": receiver, "ChInd": channel}
    return Bench(system, read_measured(os.environ["MEGN_LABPTPTM2"], columns, where), predictor)


@cache
def _fitted() -> Fit:
    return _public(4).fit(WITH_OFFSET)


def public() -> Iterator[Row]:
    default = best_seconds(lambda: predict(Link(), Constellation.from_pmf()))
    for free in (USUALLY_FREE, WITH_OFFSET):
        started = time.process_time()
        summary = _public(4).fit(free).summary
        yield {
            "fit": summary,
            "default predictions": f"{(time.process_time() - started) / default:.1f}",
        }


def _misses(bench: Bench, **values: Any) -> Row:
    misses = bench.measured_db - bench.predicted_db(_fitted().system.with_values(**values))
    return {
        "measured less predicted Q (dB)": " ".join(f"{db:+.2f}" for db in misses),
        "RMS": f"{np.sqrt(np.mean(misses**2)):.3f}",
    }


def other_channels() -> Iterator[Row]:
    predictor = _public(4).predictor
    for channel in range(1, 8):
        yield {"channel": channel} | _misses(_public(channel, "CDC", predictor))


def backpropagation() -> Iterator[Row]:
    """The data's receiver takes three steps in all with ξ = 0.15, and megn at least one a span."""
    offset_db = _fitted().fitted["power_offset_db"].value or 0
    their_scale = 0.15 * 10 ** (-offset_db / 10)  # theirs counts from the nominal power
    receivers: dict[str, dict[str, Any]] = {
        "no back-propagation": {},
        "a step a span, their ξ": {"backprop_steps": 1, "backprop_scale": their_scale},
        "a step a span, the best ξ": {"backprop_steps": 1},
    }
    bench = _public(4, "DBP")
    for name, values in receivers.items():
        yield {"predicted with": name} | _misses(bench, **values)


if __name__ == "__main__":
    run_parts([coverage, public, other_channels, backpropagation])
