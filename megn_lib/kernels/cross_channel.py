"""The kernels through which one neighbour disturbs a channel."""

import math

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.kernels.amplitudes import both_signs, exchange, overlap, up_to
from megn_lib.kernels.beating import Beating
from megn_lib.kernels.grid import Sampling, frequency_nodes, full_memory, line_count
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.terms import neighbour_kernels
from megn_lib.kernels.walk_off import EXCHANGE_REACH, WalkOff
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
    finer = 2 if pair.thorough and not pair.is_on_every_line else 1
    ours = WalkOff(pair, finer * sampling.resolution)
    kernels, swapped = ours.by_delay(), ours.swapped()
    # The phase adds up the own band coherently, as η does the neighbour's.
    of_phase = kernels if swapped is ours else swapped.by_delay()
    kernels |= {
        "phase_xi1": pair.own_rate * of_phase["xi1"],
        "phase_psi1": pair.own_rate * of_phase["psi1"],
        "energy_overlap": pair.own_rate * swapped.energy_overlap(),
        "own_rate": np.asarray(pair.own_rate),
    }
    if pair.is_on_every_line:
        kernels |= _on_every_line(pair, sampling, threads, progress).means()
    elif progress:
        progress(1.0)
    return KernelSet.of_means(kernels)


def _on_every_line(
    pair: Pair, sampling: Sampling, threads: int, progress: Progress | None
) -> KernelSet:
    """φ₁, φ₂, ξ₁, ψ₁ and the I/Q weight with μ((f₁−f)(f₂+Δ−f)), across the band.

    This is the thorough quadrature, for a neighbour with the same pulse and the same clock.
    The memory grows with Δ, but only along f₁: a row is as smooth as in the channel's own
    kernels. So only the rows' grid is refined, and their number grows as log Δ.
    """
    medium, offset = pair.medium, pair.offset
    own_delay, max_delay = full_memory(medium), full_memory(medium, offset)
    lines = line_count(medium, own_delay, sampling.line_factor)
    # The spans' resonances in a row are about 1/Δ of its distance from the axis wide.
    per_e_fold = sampling.rows_per_e_fold * float(np.clip(offset / 16, 1, 4))
    beating = Beating(medium, lines, per_e_fold, math.ceil(1 + offset) | 1, offset, pair.skew)

    def at_line(line: int) -> dict[str, AnyArray]:
        rows = beating.rows(line)
        spectra, power = beating.spectra(rows, "f1", None, EXCHANGE_REACH)
        xi1 = overlap(rows, spectra[:, 0], rows.frequency, max_delay)
        psi1 = up_to(both_signs(power, own_delay), max_delay)
        exchanged = exchange(rows, spectra, max_delay)
        return neighbour_kernels(power.sum(), power[0], xi1, psi1, exchanged)

    per_panel = max(1, sampling.nodes_per_panel - (2 if offset >= FAR_OFFSET else 1))
    upper, weights = frequency_nodes(lines, medium.roll_off, per_panel)
    both_halves = np.concatenate([-upper, upper]), np.tile(weights / 2, 2)
    return KernelSet.evaluate(at_line, both_halves, lines, threads, progress)
