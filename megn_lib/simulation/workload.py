"""What a simulation will cost."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from megn_lib.errors import InputError
from megn_lib.simulation.estimates import allocate, least_batches
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.result import Tap
from megn_lib.simulation.split_step import OPERATOR_CACHE_BYTES
from megn_lib.simulation.steps import DISTINCT_LENGTHS
from megn_lib.simulation.tally import SEGMENTS

SYMBOLS_TIMES_VARIANCE = 12.0
"""Symbols times the relative variance of η: typical, and used for forecasts only."""
LEFT_BY = {"linear": 0.3, "rough": 1.5, "coarse": 0.15}
"""The part of that which each sketch typically leaves to the next solver."""
MAX_SECONDS = 7 * 86_400


class Forecast(NamedTuple):
    """Rough figures for one core."""

    seconds: float
    megabytes: float


def affordable_cost(numerics: Numerics, taps: Iterable[Tap], precision: float) -> Forecast:
    """The cost of `Simulator.run`. A hopeless one is refused."""
    batches: dict[Solver, dict[tuple[int, int | None], int]] = defaultdict(dict)
    for tap in taps:
        frame = numerics.frame(tap)
        solvers = numerics.solvers(tap, frame)
        left = np.array([SYMBOLS_TIMES_VARIANCE, *(LEFT_BY[s.kind] for s in solvers[:-1])])
        counts = allocate(
            left / (frame.per_batch * frame.symbols * len(numerics.baseband.tested)),
            np.array([numerics.seconds(solver, tap.spans) for solver in solvers]),
            precision**2,
            least_batches(len(solvers), frame, 1 if numerics.is_processed else SEGMENTS),
            np.inf,
        )
        for solver, count in zip(solvers, counts, strict=True):
            batches[solver][tap.spans, tap.phase_window] = int(count)

    seconds = 0.0
    for solver, by_reading in batches.items():
        # A batch goes as far as the furthest reading that needs it.
        covered, furthest_first = 0, sorted(by_reading.items(), key=lambda item: -item[0][0])
        for rank, ((spans, _), count) in enumerate(furthest_first):
            more = max(count - covered, 0)
            seconds += more * numerics.seconds(solver, spans, len(by_reading) - rank)
            covered += more

    sizes = {solver: solver.frame.samples * np.dtype(solver.dtype).itemsize for solver in batches}
    largest, row_bytes = max(sizes.items(), key=lambda item: item[1])
    if seconds > MAX_SECONDS:
        steps = max(numerics.steps(s, spans) for s in batches for spans, _ in batches[s])
        raise InputError(
            f"this simulation would take about {seconds / 86_400:,.0f} days on one core "
            f"({steps:,} steps on frames of {largest.frame.samples:,} samples); the "
            f"limit is {MAX_SECONDS // 86_400}. Use fewer channels or spans, or less precision"
        )
    operators = 2 * DISTINCT_LENGTHS * len(set(numerics.baseband.link.spans)) * len(batches)
    cached_bytes = min(operators * row_bytes, 2 * OPERATOR_CACHE_BYTES)
    return Forecast(seconds, (cached_bytes + 24 * largest.frame.per_batch * row_bytes) / 1e6)
