"""One tap: the settings of its receiver, its white noise, and what its readings come to."""

import math
from dataclasses import replace

import numpy as np

from megn_lib.link.receiver import shot_noise, transceiver_noise
from megn_lib.link.transceiver import osnr_of, snr_01nm_db
from megn_lib.parameters import with_values
from megn_lib.simulation.estimates import Estimate
from megn_lib.simulation.receiver import Reading
from megn_lib.simulation.result import Simulation, Tap
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.tally import noise_by_row
from megn_lib.simulation.tracker import noise_growth
from megn_lib.simulation.users_dsp import Dsp
from megn_lib.units import to_db, w_to_dbm

WINDOW_SEARCH_SYMBOLS, SCALE_SEARCH_SYMBOLS = 1 << 16, 1 << 14
LONGEST_WINDOWS_TRIED = (256, 1024, 4096, 16384)
PARTS_OF_PILOTS = np.arange(1.25, 4, 0.25)
"""Short windows may do best between whole numbers of pilots, though only some symbols get more."""
WORTH_A_PART_OF_A_PILOT = 1.01
SCALES_TRIED = np.linspace(0, 1.2, 7)
FIRST_SCALE = 0.8
"""The ξ with which a window is first sought, if both are open."""


class Probe:
    """A window or a ξ that was left open is the best on the first symbols.

    `chain` runs from the cheapest solver's reading to the fine one's, which is `reading`. Of the
    white noise over the signal, the frames hold `carried`, and `added` is the rest by subcarrier.
    The part that is `terminal` is in them only where the DSP must meet it, and so `detects_noise`.
    """

    def __init__(self, runner: Runner, tap: Tap, dsp: Dsp | None, phase_recovery: bool) -> None:
        baseband = runner.numerics.baseband
        self.runner, self.tap, self.baseband = runner, tap, baseband
        self.transceiver = transceiver = with_values(baseband.system.transceiver, vars(tap))
        self.line = baseband.line(tap.spans, baseband.power_w(tap.launch_power_dbm))
        self.terminal = transceiver_noise(transceiver, self.line, baseband.centre)
        self.terminal += shot_noise(self.line, baseband.centre, transceiver)
        self.detects_noise = runner.ase and runner.numerics.is_processed
        self._detected = self.terminal * self.detects_noise
        of_line = np.sum(list(self.line.noise.values()), axis=0)[baseband.tested]
        self.carried = self._detected + float(of_line.mean()) * runner.ase
        self.added = self.terminal - self._detected + of_line * (not runner.ase)

        def window_for(scale: float | None) -> int | None:
            is_open = transceiver.window_is_open and phase_recovery
            return self._best_window(scale) if is_open else tap.phase_window

        scale = transceiver.backprop_scale
        if transceiver.backprop_steps and scale is None:
            scale = self._best_scale(window_for(FIRST_SCALE))
        *sketches, fine = self._readings(window_for(scale), scale)
        self.reading, self.experiment = replace(fine, dsp=dsp), runner.experiment(fine.solver)
        self.chain = (*sketches, self.reading)

    def result(self, estimate: Estimate) -> Simulation:
        baseband, reading, batches = self.baseband, self.reading, estimate.fine_batches
        slot, count, data_power = baseband.system.slot, len(baseband.tested), baseband.data_power
        symbols = batches * self.experiment.symbols_per_batch
        growth = noise_growth(self.experiment.payload, reading.window)
        measured, added = max(estimate.value, 0), growth * self.added / data_power
        nli, noise = measured - growth * self.carried / data_power, measured + float(added.mean())
        if baseband.is_noisy_when_linear:  # on the same frames, whose bursts then cancel
            without_kerr = replace(reading, solver=replace(reading.solver, kind="linear"), dsp=None)
            nli = float(np.diff(self.runner.plain_noises([without_kerr, reading], symbols))[0])

        parts = np.split(self.runner.sums(reading)[:batches], count, axis=-1)
        shares = np.array([noise_by_row(part).mean() for part in parts])
        by_subcarrier = measured * (shares / shares.mean() if measured else 0) + added
        to_eta = data_power / (count * reading.solver.power_w) ** 2
        ase = float(self.line.noise["ase"][baseband.tested].mean())
        return Simulation(
            eta=nli * to_eta,
            standard_error=estimate.error * to_eta,
            snr_db=-to_db(noise),
            snr_standard_error_db=to_db(math.e) * estimate.error / (noise or 1),
            launch_power_dbm=self.tap.launch_power_dbm + slot.relative_power_db,
            symbols=symbols,
            steps=self.runner.numerics.steps(reading.solver, reading.spans),
            snr_01nm_db=snr_01nm_db(-to_db(noise), slot.symbol_rate_gbd),
            phase_window=reading.window,
            noise_growth=growth,
            subcarrier_snr_db=tuple(-to_db(one) for one in by_subcarrier),
            backprop_scale=reading.scale,
            osnr_db=osnr_of(ase, slot.symbol_rate_gbd),
            gsnr_db=osnr_of(ase + nli * data_power, slot.symbol_rate_gbd),
            received_power_dbm=w_to_dbm(float(self.line.received_w[baseband.tested].sum())),
        )

    def _readings(self, window: int | None, scale: float | None) -> list[Reading]:
        numerics, tap = self.runner.numerics, replace(self.tap, phase_window=window)
        solvers = numerics.solvers(tap, numerics.frame(tap))
        return [Reading(solver, tap.spans, window, self._detected, scale) for solver in solvers]

    def _best_window(self, scale: float | None) -> int:
        """In steps of 20%."""
        step, added = self.baseband.pilot_spacing or 2, self.added.mean() / self.baseband.data_power
        between = 2 * np.rint(step * PARTS_OF_PILOTS / 2)
        for longest in LONGEST_WINDOWS_TRIED:
            most = max(longest // step, 2)
            windows = step * np.rint(np.geomspace(1, most, round(5.5 * math.log(most))))
            windows = np.union1d(windows, between[(between > step) & (between < step * most)])
            widest = self._readings(step * most, scale)[-1]
            readings = [replace(widest, window=int(window)) for window in windows]
            noises = self.runner.plain_noises(readings, WINDOW_SEARCH_SYMBOLS)
            payload = self.runner.experiment(widest.solver).payload
            growths = np.array([noise_growth(payload, reading.window) for reading in readings])
            handicaps = np.where(windows % step, WORTH_A_PART_OF_A_PILOT, 1)
            best = int(windows[np.argmin((noises + growths * added) * handicaps)])
            if best < step * most:
                break
        return best

    def _best_scale(self, window: int | None) -> float:
        """The NLI is a parabola in ξ, exactly so at a low power."""
        readings = [self._readings(window, scale)[-1] for scale in SCALES_TRIED.tolist()]
        noises = self.runner.plain_noises(readings, SCALE_SEARCH_SYMBOLS)
        best = int(np.argmin(noises))
        around = slice(start := min(max(best - 1, 0), len(noises) - 3), start + 3)
        curvature, slope, _ = np.polyfit(SCALES_TRIED[around], noises[around], 2)
        vertex = -slope / (2 * curvature) if curvature > 0 else SCALES_TRIED[best]
        return round(float(np.clip(vertex, 0, SCALES_TRIED[-1])), 3)
