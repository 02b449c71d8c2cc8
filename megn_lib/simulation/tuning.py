"""The receiver's settings that were left open, tried out on the first symbols."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from megn_lib.simulation.experiment import Reading
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.tracker import noise_growth

WINDOW_SEARCH_SYMBOLS, SCALE_SEARCH_SYMBOLS = 1 << 16, 1 << 14
LONGEST_WINDOWS_TRIED = (256, 1024, 4096, 16384)
PARTS_OF_PILOTS = np.arange(1.25, 4, 0.25)
"""Short windows may do best between whole numbers of pilots, though only some symbols get more."""
WORTH_A_PART_OF_A_PILOT = 1.01
SCALES_TRIED = np.linspace(0, 1.2, 7)


def best_window(
    runner: Runner, reading_with: Callable[[int], Reading], added: float, threads: int
) -> int:
    """In steps of 20%. The noise `added` is white, and is not in the readings."""
    step = runner.numerics.baseband.pilot_spacing or 2
    for longest in LONGEST_WINDOWS_TRIED:
        most = max(longest // step, 2)
        windows = step * np.unique(np.rint(np.geomspace(1, most, round(5.5 * math.log(most)))))
        between = 2 * np.rint(step * PARTS_OF_PILOTS / 2)
        windows = np.union1d(windows, between[(between > step) & (between < step * most)])
        widest = reading_with(step * most)
        experiment = runner.experiment(widest.solver)
        batches = math.ceil(WINDOW_SEARCH_SYMBOLS / experiment.symbols_per_batch)
        readings = [replace(widest, window=int(window), dsp=None) for window in windows]
        noises = runner.plain_noises(readings, batches, threads)
        growths = np.array([noise_growth(experiment.payload, r.window) for r in readings])
        handicaps = np.where(windows % step, WORTH_A_PART_OF_A_PILOT, 1)
        best = int(windows[np.argmin((noises + growths * added) * handicaps)])
        if best < step * most:
            break
    return best


def best_scale(runner: Runner, reading: Reading, threads: int) -> float:
    """Back-propagation's ξ. The NLI is a parabola in it, exactly so at a low power."""
    batches = math.ceil(SCALE_SEARCH_SYMBOLS / runner.experiment(reading.solver).symbols_per_batch)
    readings = [replace(reading, scale=float(scale), dsp=None) for scale in SCALES_TRIED]
    noises = runner.plain_noises(readings, batches, threads)
    best = int(np.argmin(noises))
    around = slice(start := min(max(best - 1, 0), len(noises) - 3), start + 3)
    curvature, slope, _ = np.polyfit(SCALES_TRIED[around], noises[around], 2)
    vertex = -slope / (2 * curvature) if curvature > 0 else SCALES_TRIED[best]
    return round(float(np.clip(vertex, 0, SCALES_TRIED[-1])), 3)
