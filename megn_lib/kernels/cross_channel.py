"""The kernels through which one neighbour disturbs a channel."""

import math

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.kernels.amplitudes import C0, both_signs_of_fft, exchange, overlap
from megn_lib.kernels.beating import Along, Beating, Cut
from megn_lib.kernels.grid import Rows, Sampling, frequency_nodes, full_memory, line_count
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.link import Link
from megn_lib.parallel import Progress

EXCHANGE_REACH = 32
FAR_OFFSET = 4.0
"""From here on, in symbol rates, μ barely changes across the band and fewer frequencies do."""


def cross_channel_kernels(
    link: Link,
    offset_ghz: float,
    *,
    sampling: Sampling = Sampling(),  # noqa: B008 (frozen)
    threads: int = 1,
    progress: Progress | None = None,
) -> KernelSet:
    """φ₁, φ₂, ξ₁, ψ₁ and the I/Q weight with μ((f₁−f)(f₂+Δ−f)), averaged over the band.

    The memory grows with Δ, but only along f₁: a row is as smooth as in the channel's own
    kernels. So only the rows' grid is refined, and their number grows as log Δ.
    """
    offset = abs(offset_ghz) / link.symbol_rate_gbd
    own_delay, max_delay = full_memory(link), full_memory(link, offset)
    lines = line_count(link, own_delay, sampling.line_factor)
    beating = Beating(link, lines, offset, refinement=math.ceil(1 + offset) | 1)
    # The spans' resonances in a row are about 1/Δ of its distance from the axis wide.
    rows_per_e_fold = sampling.rows_per_e_fold * float(np.clip(offset / 16, 1, 4))

    def at_line(line: int) -> dict[str, AnyArray]:
        rows = Rows.graded(beating.fine_lines, line * beating.refinement, rows_per_e_fold)
        spectra = beating.spectra(line, rows, Along.F1, Cut.NONE, EXCHANGE_REACH)
        psi1, iq_weight = np.zeros((2, max_delay + 1))
        psi1[: own_delay + 1] = both_signs_of_fft(spectra.power, own_delay)
        iq_weight[: EXCHANGE_REACH + 1] = 5 * exchange(rows, spectra, line / lines)
        kernels = {
            "phi1": 3 * spectra.power.sum(),
            "phi2": spectra.power[0],
            "xi1": overlap(rows, spectra.near[:, EXCHANGE_REACH], line / lines, max_delay),
            "psi1": psi1,
            "z_z": iq_weight,
        }
        return {name: C0 * np.asarray(values) for name, values in kernels.items()}

    per_panel = max(1, sampling.nodes_per_panel - (2 if offset >= FAR_OFFSET else 1))
    upper, weights = frequency_nodes(lines, link.roll_off, per_panel)
    both_halves = np.concatenate([-upper, upper]), np.tile(weights / 2, 2)
    return KernelSet.evaluate(at_line, both_halves, lines, threads, progress).integrated()
