"""A channel's kernels for its own NLI."""

import math

import numpy as np

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import compute_amplitudes
from megn_lib.kernels.beating import Beating
from megn_lib.kernels.grid import (
    Rows,
    Sampling,
    cut_refinement,
    frequency_nodes,
    line_count,
    quick_odd,
)
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.tables import NearTables, columns_for
from megn_lib.kernels.terms import paper_kernels, refined_kernels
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
    whole: bool = False,
) -> KernelSet:
    """For f ≥ 0. Single delays run to `max_delay`, and the two gaps of a triple to `window`.

    An odd `period` asks instead for the exact sums of a signal that repeats after so many symbols.
    `whole` integrates over the whole link in every row, which is slow, and judges the usual way.
    """
    exact, reach, max_delay = period is not None, 2 * window, max(max_delay, 2 * window)
    lines = period or line_count(medium, max_delay, sampling.line_factor)
    kept = math.ceil(max(reach, LEAST_REACH) * sampling.line_factor)
    near, refinement, per_panel = None, 1, sampling.nodes_per_panel
    columns = quick_odd(columns_for(kept))
    if lines > 2 * columns and medium.can_be_cut and not (exact or whole):
        near, per_panel = NearTables(medium, kept, 1 + medium.roll_off), max(per_panel - 2, 1)
        lines, refinement = columns, quick_odd(lines / columns)
    nodes: tuple[IntArray, RealArray]
    if exact:
        every = np.arange(lines // 2 + 1)
        nodes = every, np.where(every == 0, 1, 2) / lines
    else:
        nodes = frequency_nodes(lines, medium.roll_off, per_panel)
    finer = {
        line: 1 if exact or refined else cut_refinement(lines, line) for line in nodes[0].tolist()
    }
    beatings = {
        factor: Beating(medium, factor * lines, 0, quick_odd(refinement / factor), exact, near=near)
        for factor in {*finer.values()}
    }

    def at_line(line: int) -> dict[str, AnyArray]:
        beating, ridge = beatings[finer[line]], finer[line] * line
        # A finer grid thins more of its rows, which would cost ψ₃ what the cut has gained.
        per_e_fold = sampling.rows_per_e_fold * (1.5 if finer[line] > 1 and not near else 1)
        per_e_fold = math.inf if exact else per_e_fold
        rows = Rows.graded(beating.fine_lines, ridge * beating.refinement, per_e_fold)
        amplitudes = compute_amplitudes(beating, ridge, rows, refined, max_delay, window)
        return (refined_kernels if refined else paper_kernels)(amplitudes, window)

    return KernelSet.evaluate(at_line, nodes, lines, threads, progress)
