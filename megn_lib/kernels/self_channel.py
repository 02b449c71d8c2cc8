"""A channel's kernels for its own NLI."""

import math
from dataclasses import dataclass

import numpy as np

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import Form, compute_amplitudes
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
from megn_lib.kernels.paper import paper_kernels
from megn_lib.kernels.refined import refined_kernels
from megn_lib.kernels.tables import NearTables, columns_for
from megn_lib.link.medium import Medium
from megn_lib.parallel import Progress

LEAST_REACH = 100
"""So many delays are integrated exactly, however long the link."""


@dataclass(frozen=True)
class Extent:
    """Single delays run to `max_delay`, and the two gaps of a triple to `window`."""

    max_delay: int
    window: int


def self_channel_kernels(
    medium: Medium,
    extent: Extent,
    *,
    form: Form = Form.REFINED,
    sampling: Sampling = Sampling(),  # noqa: B008 (frozen)
    period: int | None = None,
    whole: bool = False,
    threads: int = 1,
    progress: Progress | None = None,
) -> KernelSet:
    """The kernels of one `form`, for f ≥ 0.

    An odd `period` asks instead for the exact sums of a signal that repeats after so many symbols.
    `whole` integrates over the whole link in every row, which is slow, and judges the usual way.
    """
    refined, exact, reach = form == Form.REFINED, period is not None, 2 * extent.window
    lines = period or line_count(medium, max(extent.max_delay, reach), sampling.line_factor)
    kept = math.ceil(max(reach, LEAST_REACH) * sampling.line_factor)
    near, refinement, per_panel = None, 1, sampling.nodes_per_panel
    if (
        lines > 2 * (columns := quick_odd(columns_for(kept)))
        and medium.can_be_cut
        and not (exact or whole)
    ):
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
        amplitudes = compute_amplitudes(
            beating,
            ridge,
            Rows.graded(
                beating.fine_lines, ridge * beating.refinement, math.inf if exact else per_e_fold
            ),
            form=form,
            max_delay=max(extent.max_delay, reach),
            window=extent.window,
        )
        return (refined_kernels if refined else paper_kernels)(amplitudes, extent.window)

    return KernelSet.evaluate(at_line, nodes, lines, threads, progress)
