"""What sequence selection gains and costs. The figures of docs/guide/selection.md.

Usage: python -m benchmarks.selection [PART ...]
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Row, best_in_turns, run_parts
from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Link,
    SelectionCost,
    System,
    select,
    simulate,
    simulate_symbols,
)
from megn_lib.model.predict import Predictor
from megn_lib.selection.gain import simulated_gain

IID = Constellation.from_pmf()
METRICS: Any = ("field", "energy")


def _settled(system: System) -> System:
    return Predictor(system).settled(system)


def eta() -> Iterator[Row]:
    """32 candidates of 256 slots behind a window of 32, at the best power."""
    for spans in (1, 10):
        system = _settled(System.of(Link.uniform(spans=spans), IID, phase_window=32))
        plain = simulate(system, precision=0.002).eta

        def change(
            metric: Any, window: int = 16, system: System = system, plain: float = plain
        ) -> float:
            chosen = select(system, metric, count=1 << 19, edi_window=window)
            return simulate(system.carrying(chosen), precision=0.003).eta / plain - 1

        edi, window = min((change("edi", w), w) for w in (2, 3, 4, 6, 8, 16, 32, 64))
        row: Row = {"spans": spans} | {metric: f"{change(metric):+.1%}" for metric in METRICS}
        yield row | {"edi": f"{edi:+.1%} over {window}"}


def net_gain() -> Iterator[Row]:
    """Over ten spans, with lasers of 100 kHz and one pilot in 32."""
    for count in (1, 5):
        channels = Channel.comb(Ccdm(blocklength=256), count=count, spacing_ghz=50)
        system = _settled(System.of(Link(), channels, linewidth_khz=100, pilot_spacing=32))
        for metric in METRICS:
            gain = simulated_gain(system, select(system, metric, count=1 << 18), seed=0)
            yield {
                "channels": count,
                "metric": metric,
                "SNR (dB)": f"{gain.snr_gain_db:+.3f} ± {gain.snr_gain_standard_error_db:.3f}",
                "bits": f"{gain.rate_gain_bits:+.3f} ± {gain.rate_gain_standard_error_bits:.3f}",
            }


def speed() -> Iterator[Row]:
    """Candidate slots a second, over ten spans."""
    system = _settled(System.of(Link(), IID, phase_window=32))
    candidates = IID.sample(count := 1 << 16, np.random.default_rng(0)).reshape(8, 32, 256, 2)

    def score(cost: SelectionCost) -> None:
        for some in candidates:
            cost(some, candidates[0, :2].reshape(-1, 2))

    works: dict[str, Any] = {
        metric: partial(score, SelectionCost(system, metric)) for metric in METRICS
    }
    works["split-step solver"] = partial(simulate_symbols, system, count=count)
    seconds = best_in_turns(list(works.values()), 3)
    yield {name: f"{count / s:,.0f}" for name, s in zip(works, seconds, strict=True)}


if __name__ == "__main__":
    run_parts([eta, net_gain, speed])
