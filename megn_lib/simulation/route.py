"""A line in the solver's terms: the steps through its fibres, and the lumps between them."""

import math
from collections.abc import Sequence

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError
from megn_lib.link.amplifiers import Roadm
from megn_lib.link.filters import field_transfer
from megn_lib.link.line import Passage
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.numerics import Solver
from megn_lib.simulation.split_step import Lump, SpanPlan, SplitStep
from megn_lib.simulation.steps import Steps, plan_steps, stepped
from megn_lib.units import to_db

MAX_TILT_DB = 40
"""A channel that sinks much further would drown in the others' rounding."""
BLUR = 1.5
"""A blurred step smooths the intensity over this many depths of the step's walk-off."""


class Route:
    """The lumps `ahead` of each of the first `spans` and `behind` it, and a ROADM's at the `end`.

    A channel keeps its power behind each filter, since the ROADM levels it there. `transfer` is
    that of all filters together.
    """

    def __init__(self, baseband: Baseband, solver: Solver, engine: SplitStep, spans: int) -> None:
        self.baseband, self.solver, self.engine = baseband, solver, engine
        # A sketch's gains need only be like the real ones, and must not follow its power.
        self.line = line = baseband.line(spans, None if solver.is_sketch else solver.power_w)
        self.pdls_db = [step.pdl_db(baseband.centre) for step in line.steps]
        self.ahead: list[list[Lump]] = [[] for _ in range(spans + 1)]
        self.behind: list[list[Lump]] = [[] for _ in range(spans)]
        self.end, self.transfer = self.ahead[-1], np.ones(len(engine.frequency))
        self.fibres = [n for n, step in enumerate(line.steps) if step.passage]

        unit_variances = baseband.powers / baseband.rates * engine.frequency[1] / 2
        for n, step in enumerate(line.steps):
            variances, transfer = sum(step.noise.values()) * unit_variances, None
            if step.roadm and step.roadm.passband_ghz is not None:
                transfer = self._levelled_filter(step.roadm)
                self.transfer = self.transfer * transfer
            is_behind = step.span < spans and n >= self.fibres[step.span]
            lumps = (self.behind if is_behind else self.ahead)[step.span]
            if lumps and lumps[-1].is_only_noise:  # one draw serves both
                variances += lumps.pop().variances
            lump = Lump(variances, transfer, n if self.pdls_db[n] else None)
            if step.passage or variances.any() or not lump.is_only_noise:
                lumps.append(lump)

    def plan(self, index: int, count: int) -> SpanPlan:
        """Of one span, in `count` steps."""
        baseband, solver, engine = self.baseband, self.solver, self.engine
        span, spread = stepped(baseband.own_link.spans[index]), baseband.spreads[index]
        steps = plan_steps(span, count, solver.kind == "fine")
        gaps_km = np.diff(steps.centroids_km, prepend=0, append=span.length_km)
        # Where γ vanishes at frequency zero, no other carrier's matters either.
        gamma = span.gamma_per_w_km * (solver.kind != "linear")
        phase_per_km = MANAKOV_FACTOR * gamma * span.power_into_fibre * solver.power_w / 2
        rad_per_power = phase_per_km * steps.effective_lengths_km

        gains = gammas = blurs = None
        real = np.finfo(solver.dtype).dtype
        logs = _log_gains(self.line.passages[index], steps, span.power_decay_per_km)
        if np.abs(logs).max() > 1e-8:
            # The last stretch ends on zero, so that the field is back at its nominal scale.
            gains = np.exp(np.diff(logs, axis=0, prepend=0, append=0) / 2).astype(real)
        if gamma and np.ptp(baseband.gammas_per_w_km[index]):
            gammas = (baseband.gammas_per_w_km[index] / gamma).astype(real)[engine.carriers]
        if solver.kind == "rough":
            walk_off = spread[0] * steps.depths_km / span.length_km
            widths = BLUR * math.sqrt(2 * baseband.reach) * walk_off
            beats = engine.frequency[: solver.frame.samples // 2 + 1]
            blurs = (1 / (1 + np.outer(widths, beats) ** 2)).astype(real)
        return SpanPlan(
            stretches=np.outer(gaps_km / span.length_km, spread).tolist(),
            rad_per_power=rad_per_power.tolist(),
            gains=gains,
            gammas=gammas,
            blurs=blurs,
            ahead=self.ahead[index],
            behind=self.behind[index],
            rad_per_mean_power=float(rad_per_power @ np.exp(logs) @ baseband.powers),
        )

    def jones(self, matrices: ComplexArray, spans: Sequence[SpanPlan]) -> ComplexArray:
        """Of the whole route by frame, from its elements' `matrices` and its fibres' phases."""
        product = np.eye(2, dtype=complex)
        for n, matrix in enumerate(matrices.swapaxes(0, 1)):
            product = matrix @ product
            if n in self.fibres:
                product = turned(product, spans[self.fibres.index(n)].rad_per_mean_power)
        return product

    def _levelled_filter(self, roadm: Roadm) -> RealArray:
        """By line: the filter on each channel, with the gain that restores that channel's power."""
        baseband, frequency, carriers = self.baseband, self.engine.frequency, self.engine.carriers
        density = (baseband.powers / baseband.rates)[carriers] * self.transfer**2
        for index, slot in enumerate(baseband.slots):
            own = (frequency[carriers == index] - baseband.offsets[index]) / baseband.rates[index]
            density[carriers == index] *= root_raised_cosine(own, slot.roll_off) ** 2
        centres_ghz = np.array([slot.whole.offset_ghz for slot in baseband.slots])
        channels = np.unique(centres_ghz, return_inverse=True)[1][carriers]
        lines_ghz = baseband.own.offset_ghz + frequency * baseband.own.symbol_rate_gbd
        transfer = field_transfer(roadm, lines_ghz - centres_ghz[carriers])
        passed = np.bincount(channels, density * transfer**2) / np.bincount(channels, density)
        return transfer / np.sqrt(passed)[channels]


def turned(jones: ComplexArray, rad_per_power: float) -> ComplexArray:
    """Behind the Kerr effect's mean rotation of the polarization, which PDL gives an axis.

    It does not change in time, so any equaliser removes it, and it is no NLI.
    """
    powers, axes = np.linalg.eigh(jones @ jones.conj().swapaxes(1, 2))
    phases = np.exp(1j * rad_per_power * (powers - 1))
    return (axes * phases[:, None]) @ axes.conj().swapaxes(1, 2) @ jones


def _log_gains(passage: Passage, steps: Steps, decay_per_km: float) -> RealArray:
    """By [step, carrier]: ln of the mean power over what a plain loss of `decay_per_km` leaves."""
    depths_km = steps.depths_km * (stepped(passage.span) is not passage.span)
    ends = [
        passage.log_powers(z_km) + decay_per_km * z_km[:, None]
        for z_km in (steps.centroids_km - depths_km, steps.centroids_km + depths_km)
    ]
    logs = np.logaddexp(*ends) - math.log(2 * passage.span.power_into_fibre)
    if (tilt_db := np.ptp(logs, axis=1).max() * to_db(math.e)) > MAX_TILT_DB:
        raise InputError(
            f"Raman scattering and the slopes move the channels' powers {tilt_db:,.0f} dB apart; "
            f"the simulator's limit is {MAX_TILT_DB} dB"
        )
    return logs
