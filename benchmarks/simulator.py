"""The simulator's estimator: what it saves, and whether its errors are honest.

Run with `python -m benchmarks.simulator [part ...]`. `benchmarks.solver` covers the solver itself.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.harness import Row, run_parts
from megn_lib import Ccdm, Channel, Constellation, Gaussian, Link, System
from megn_lib.simulation.numerics import Estimator
from megn_lib.simulation.result import Simulation, Tap
from megn_lib.simulation.simulator import Simulator
from megn_lib.simulation.workload import affordable_cost

SEEDS = 200
IID = Constellation.from_pmf()

TIMED = """
import time
from megn_lib import Ccdm, Channel, Constellation, Link, simulate
link = Link.uniform(symbol_rate_gbd={rate}, spans={spans})
comb = Channel.comb({signal}, count={channels}, spacing_ghz=50)
started = time.process_time()
result = simulate(link, comb, launch_power_dbm=2{more})
print(time.process_time() - started, result.eta, result.standard_error)
"""


def saving() -> Iterator[Row]:
    """CPU time for the same standard error, against the plain estimator.

    MEGN_BASELINE may name the Python of another installation, to race its default instead.
    """
    baseline = os.environ.get("MEGN_BASELINE")
    rivals = [(baseline or sys.executable, "" if baseline else ", estimator='plain'")]
    signals = {"i.i.d.": "Constellation.from_pmf()", "N = 100": "Ccdm(blocklength=100)"}
    for rate, spans, channels in ((32, 1, 1), (32, 10, 1), (56, 10, 1), (100, 10, 1), (32, 2, 5)):
        for name, signal in signals.items():
            case = {"rate": rate, "spans": spans, "channels": channels, "signal": signal}
            slow, fast = (
                _numbers(python, TIMED.format(**case, more=more))
                for python, more in [*rivals, (sys.executable, "")]
            )
            yield {
                "GBd × spans": f"{rate} × {spans}",
                "channels": channels,
                "signal": name,
                "plain (s)": f"{slow[0]:.2f}",
                "controlled (s)": f"{fast[0]:.2f}",
                "gain": f"{slow[0] * slow[2] ** 2 / (fast[0] * fast[2] ** 2):.1f}",
                "η apart": f"{fast[1] / slow[1] - 1:+.2%}",
            }


def _numbers(python: str, program: str) -> list[float]:
    return list(map(float, subprocess.check_output([python, "-I", "-c", program]).split()))


@dataclass(frozen=True)
class Trial:
    name: str
    link: Link
    channels: Sequence[Channel]
    launch_power_dbm: float
    taps: Sequence[int]
    precision: float
    ase: bool = False

    def run(self, seed: int, precision: float, estimator: Estimator) -> dict[Tap, Simulation]:
        taps = [
            Tap(spans=spans, launch_power_dbm=self.launch_power_dbm, phase_window=window)
            for spans in self.taps
            for window in (None, 32)
        ]
        middle = len(self.channels) // 2
        simulator = Simulator(
            System.of(self.link, self.channels, channel=middle),
            seed=seed,
            ase=self.ase,
            estimator=estimator,
        )
        return simulator.run(taps, precision)


TRIALS = [
    Trial("32 GBd, i.i.d.", Link.uniform(spans=4), [Channel(signal=IID)], 2, (1, 4), 0.012),
    Trial(
        "100 GBd, 1-D, N = 2,000",
        Link.uniform(symbol_rate_gbd=100, spans=1),
        [Channel(signal=Ccdm(blocklength=2000, mapping=1))],
        6, (1,), 0.01,
    ),
    Trial(
        "32 GBd, N = 40, ASE",
        Link.uniform(spans=3, noise_figure_db=10),
        [Channel(signal=Ccdm(blocklength=40))],
        6, (3,), 0.008, ase=True,
    ),
    Trial(
        "3 × 16 GBd, N = 100",
        Link.uniform(symbol_rate_gbd=16, spans=1),
        Channel.comb(Ccdm(blocklength=100), count=3, spacing_ghz=18),
        0, (1,), 0.008,
    ),
    Trial(
        "2 × 32 GBd, N = 100",
        Link.uniform(spans=1),
        Channel.comb(Ccdm(blocklength=100), count=2, spacing_ghz=36),
        0, (1,), 0.01,
    ),
    Trial(
        "16 GBd, Gaussian, +10 dBm",
        Link.uniform(symbol_rate_gbd=16, spans=2),
        [Channel(signal=Gaussian())],
        10, (2,), 0.012,
    ),
]  # fmt: skip


def honesty() -> Iterator[Row]:
    """Errors against a plain run of ten times the precision, in standard errors."""
    for trial in TRIALS:
        truth = trial.run(SEEDS, trial.precision / 10, "plain")
        runs = [trial.run(seed, trial.precision, "controlled") for seed in range(SEEDS)]
        for tap, long in truth.items():
            etas, errors = np.array([(r[tap].eta, r[tap].standard_error) for r in runs]).T
            scores = (etas - long.eta) / errors
            uncertainty = np.hypot(SEEDS**-0.5, long.standard_error / errors.mean())
            yield {
                "case": trial.name,
                "spans": tap.spans,
                "window": tap.phase_window or "none",
                "mean": f"{scores.mean():+.2f} ± {uncertainty:.2f}",
                "spread": f"{scores.std(ddof=1):.2f}",
            }


def paper() -> Iterator[Row]:
    """Jobs like those of config/paper.yaml, each at two powers, against their forecast."""
    signals = [Ccdm(blocklength=n, mapping=m) for n, m in ((20, 2), (400, 4), (10_000, 1))]
    for rate, optimum_dbm in ((16, 0.3), (32, 2.3), (56, 4.1), (72, 5.0), (100, 6.2)):
        spans = range(1, 21) if rate == 32 else [10]
        link = Link.uniform(symbol_rate_gbd=rate, spans=max(spans))
        taps = [Tap(spans=n, launch_power_dbm=optimum_dbm + db) for n in spans for db in (-15, 0)]
        row: Row = {"GBd": rate}
        for signal in signals:
            simulator, started = Simulator(System.of(link, signal)), time.process_time()
            simulator.run(taps, 0.005)
            seconds = time.process_time() - started
            expected = affordable_cost(simulator.numerics, taps, 0.005).seconds
            row[f"N = {signal.blocklength:,} (s)"] = f"{seconds:.1f} (forecast {expected:.1f})"
        yield row


if __name__ == "__main__":
    run_parts([saving, honesty, paper])
