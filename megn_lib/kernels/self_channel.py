"""A channel's kernels for its own NLI."""

import math

from megn_lib.arrays import AnyArray
from megn_lib.kernels.beating import Beating
from megn_lib.kernels.grid import Sampling, frequency_nodes, line_count, quick_odd
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.tables import NearTables, columns_for
from megn_lib.kernels.terms import kernels_at
from megn_lib.link.medium import Medium
from megn_lib.parallel import Progress

LEAST_REACH = 100
"""So many delays are integrated exactly, however long the link."""


def self_channel_kernels(
    medium: Medium,
    max_delay: int,
    window: int,
    refined: bool = True,
    sampling: Sampling = Sampling(),  # noqa: B008 (frozen)
    threads: int = 1,
    progress: Progress | None = None,
    period: int | None = None,
) -> KernelSet:
    """For f ≥ 0. Single delays run to `max_delay`, and the two gaps of a triple to `window`.

    An odd `period` asks instead for the exact sums of a signal that repeats after so many symbols.
    """
    sampling = Sampling(period, math.inf) if period else sampling
    max_delay = max(max_delay, 2 * window)
    lines = period or line_count(medium, max_delay, sampling.line_factor)
    kept = math.ceil(max(2 * window, LEAST_REACH) * sampling.line_factor)
    near, refinement, per_panel = None, 1, sampling.nodes_per_panel
    columns = quick_odd(columns_for(kept))
    if lines > 2 * columns and medium.can_be_cut and not period:
        near, per_panel = NearTables(medium, kept, 1 + medium.roll_off), max(per_panel - 2, 1)
        lines, refinement = columns, quick_odd(lines / columns)
    nodes = frequency_nodes(lines, medium.roll_off, per_panel)
    finer = {n: 1 if period or refined else _cut_refinement(lines, n) for n in nodes[0].tolist()}

    def beating(factor: int) -> Beating:
        # A finer grid thins more of its rows, which would cost ψ₃ what the cut has gained.
        per_e_fold = sampling.rows_per_e_fold * (1.5 if factor > 1 and not near else 1)
        rest = quick_odd(refinement / factor)
        return Beating(medium, factor * lines, per_e_fold, rest, near=near)

    beatings = {factor: beating(factor) for factor in {*finer.values()}}

    def at_line(line: int) -> dict[str, AnyArray]:
        return kernels_at(beatings[finer[line]], finer[line] * line, refined, max_delay, window)

    return KernelSet.evaluate(at_line, nodes, lines, threads, progress)


def _cut_refinement(lines: int, line: int) -> int:
    """How many times finer a grid the paper's kernels need at the output frequency `line`.

    μ has a ridge along f₁ = f and f₂ = f. Where the cut at ½ slices through it, the sum over the
    lines converges only as the square of their spacing. Odd factors keep the cut between lines.
    """
    lines_to_cut = lines / 2 - line
    return 5 if lines_to_cut < 1 else 3 if lines_to_cut < 4 else 1
