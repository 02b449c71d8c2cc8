"""The kernels through which one neighbour disturbs a channel."""

import math

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.kernels.amplitudes import C0, both_signs_of_fft, exchange, overlap
from megn_lib.kernels.beating import Along, Beating, Cut
from megn_lib.kernels.cost import fits_every_line
from megn_lib.kernels.grid import Rows, Sampling, frequency_nodes, full_memory, line_count
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.walk_off import EXCHANGE_REACH, walk_off_kernels
from megn_lib.parallel import Progress

FAR_OFFSET = 4.0
"""From here on, in symbol rates, μ barely changes across the band and fewer frequencies do."""


def pair_kernels(
    pair: Pair,
    sampling: Sampling = Sampling(),  # noqa: B008 (frozen)
    threads: int = 1,
    progress: Progress | None = None,
) -> KernelSet:
    """What one neighbour adds to η, and to the phase noise, at the power of the own channel.

    `phi1`, `phi2`, `xi1`, `psi1` and `z_z` weigh the neighbour's moments, by its own symbols.
    `phase_xi1`, `phase_psi1` and `energy_overlap` count the disturbed channel's symbols, of which
    `own_rate` go to one of the neighbour's.
    """
    on_every_line = fits_every_line(pair)
    resolution = sampling.resolution * (2 if pair.thorough and not on_every_line else 1)
    kernels = walk_off_kernels(pair, resolution)
    values = {name: kernel[None] for name, kernel in kernels.items()}
    if on_every_line:
        values |= _on_every_line(pair, sampling, threads, progress).values
    elif progress:
        progress(1.0)
    return KernelSet(np.zeros(1), np.ones(1), values)


def _on_every_line(
    pair: Pair, sampling: Sampling, threads: int, progress: Progress | None
) -> KernelSet:
    """φ₁, φ₂, ξ₁, ψ₁ and the I/Q weight with μ((f₁−f)(f₂+Δ−f)), averaged over the band.

    This is the thorough quadrature, for a neighbour with the same pulse and the same clock.
    The memory grows with Δ, but only along f₁: a row is as smooth as in the channel's own
    kernels. So only the rows' grid is refined, and their number grows as log Δ.
    """
    medium, offset = pair.medium, pair.offset
    own_delay, max_delay = full_memory(medium), full_memory(medium, offset)
    lines = line_count(medium, own_delay, sampling.line_factor)
    beating = Beating(medium, lines, offset, refinement=math.ceil(1 + offset) | 1, skew=pair.skew)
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
    upper, weights = frequency_nodes(lines, medium.roll_off, per_panel)
    both_halves = np.concatenate([-upper, upper]), np.tile(weights / 2, 2)
    return KernelSet.evaluate(at_line, both_halves, lines, threads, progress).integrated()
