"""The kernels of i.i.d. symbols that have no symmetry; docs/theory/refined.md has the idea.

The NLI of a symbol is Σ C(k,l,m)·a_k·a_l*·a_m. Each kernel is Σ C·C* with some of the six times
set equal. Only the number of times that the two sides share matters, and whether a symbol that
stands alone on its side is a plain one (index 0) or the conjugated one (index 1).
"""

import math
from functools import reduce

import numpy as np

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import C0
from megn_lib.kernels.beating import Beating
from megn_lib.kernels.grid import Sampling, frequency_nodes, full_memory, line_count
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.medium import Medium
from megn_lib.parallel import Progress


def format_kernels(
    medium: Medium,
    sampling: Sampling = Sampling(),  # noqa: B008 (frozen)
    threads: int = 1,
    progress: Progress | None = None,
    *,
    period: int | None = None,
) -> KernelSet:
    """For f ≥ 0, by the number of times that the two sides share:

    0. `offset`: the power of the NLI's mean, a line at f = 0.
    1. `linear[i]`: the amplitude with which a plain (0) or conjugated (1) symbol radiates when
       the other two coincide at any time, or (2) with all three at one time.
    2. `paired[i, j, crossed]`: a lone symbol i and a pair, against a lone symbol j and a pair.
       If `crossed`, each lone symbol coincides with the other side's pair.
    3. `mixing[crossed]`: three different times, with the conjugated symbols at one time or not.

    An odd `period` asks for the exact sums of a signal that repeats after so many symbols.
    """
    sampling = Sampling(period, math.inf) if period else sampling
    lines = period or line_count(medium, full_memory(medium), sampling.line_factor)
    beating = Beating(medium, lines, sampling.rows_per_e_fold)
    nodes, every = _nodes(lines, medium.roll_off, sampling.nodes_per_panel), np.arange(lines)

    def at_line(line: int) -> dict[str, AnyArray]:
        rows = beating.rows(line)
        by_f1, mixing = np.empty(len(rows.lines), dtype=complex), np.zeros(2)
        for block, values in beating.blocks(rows, "f1", None):
            by_f1[block] = values.mean(axis=1, dtype=complex)
            mirror = (line - rows.lines[block, None] - every) % lines  # exchanges f₂ and −f₃
            for crossed, other in enumerate((values, np.take_along_axis(values, mirror, axis=1))):
                mixing[crossed] += rows.weights[block] @ (values * other.conj()).real.mean(axis=1)

        # By the line that the lone symbol brings to the output: f₁, or −f₃ if it is conjugated.
        plain = np.interp(every, rows.lines, by_f1, period=lines)
        by_f3 = beating.row_means(rows, "f3", None)
        lone = np.array([plain, np.interp(-every, rows.lines, by_f3, period=lines)])
        partners = np.stack([lone, lone[:, line - every]], axis=1)
        joined = plain.mean()
        return {
            "offset": np.asarray(C0 * lines * abs(joined) ** 2 * (line == 0)),
            "linear": math.sqrt(C0) * np.array([*lone[:, line], joined]),
            "paired": C0 * np.einsum("in,jcn->ijc", lone, partners.conj()) / lines,
            "mixing": C0 * mixing,
        }

    return KernelSet.evaluate(at_line, nodes, lines, threads, progress)


def _nodes(lines: int, roll_off: float, per_panel: int) -> tuple[IntArray, RealArray]:
    """Even steps, with more towards the edge and towards 0, where odd moments make a sharp peak.

    The weights sum, over every line, the cubic through the four nearest nodes.
    """
    every = np.arange(lines // 2 + 1)
    shares = np.where(every == 0, 1, 2) / lines
    near_zero = np.geomspace(1, 1 + lines / 16, 3 * per_panel).astype(int)
    even = np.linspace(0, every[-1], 5 * per_panel).astype(int)
    usual, _ = frequency_nodes(lines, roll_off, per_panel)
    nodes = reduce(np.union1d, (usual[usual > 0.4 * lines], near_zero, even))
    if len(nodes) == len(every):
        return every, shares
    stencils = np.clip(np.searchsorted(nodes, every) - 2, 0, len(nodes) - 4)[:, None] + np.arange(4)
    powers = (nodes[stencils] - every[:, None])[..., None] ** np.arange(4.0)
    at_the_line = shares[:, None] * np.linalg.inv(powers)[:, 0]
    return nodes, np.bincount(stencils.ravel(), at_the_line.ravel()).astype(float)
