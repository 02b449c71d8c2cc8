"""What the split-step solver needs of a span: its steps, its gains and its noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.link.line import Passage
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.simulation.numerics import Numerics, Solver
from megn_lib.simulation.route import Lump, Route
from megn_lib.simulation.steps import LENGTHENING, SKETCH_LENGTHENING, Steps, plan_steps, stepped
from megn_lib.units import to_db

OPERATOR_CACHE_BYTES = 1 << 29
MAX_TILT_DB = 40
"""A channel that sinks much further would drown in the others' rounding."""
BLUR = 1.5
"""A blurred step smooths the intensity over this many depths of the step's walk-off."""


def dispersion_phase(frequency: RealArray, spread: float, slope: float) -> RealArray:
    return np.pi * (spread + slope * frequency / 3) * frequency**2


class Dispersion:
    """The factors by which stretches of fibre multiply the lines at `frequency`."""

    def __init__(self, frequency: RealArray, dtype: DTypeLike) -> None:
        self.frequency, self.dtype = frequency, dtype
        self._operators: dict[tuple[float, float], ComplexArray] = {}

    def operator(self, spread: float, slope: float) -> ComplexArray:
        key = round(spread, 13), round(slope, 13)
        operator = self._operators.get(key)
        if operator is None:
            operator = np.exp(1j * dispersion_phase(self.frequency, *key)).astype(self.dtype)
            if len(self._operators) * operator.nbytes < OPERATOR_CACHE_BYTES:
                self._operators[key] = operator
        return operator


@dataclass(frozen=True, eq=False)
class SpanPlan:
    """The way through one span: a linear stretch before each nonlinear step, and a last one."""

    stretches: list[list[float]]
    """The spread of each, and its slope."""
    rad_per_power: list[float]
    gains: RealArray | None = None
    """By [stretch, carrier]: what the field gains beyond the loss at frequency zero."""
    gammas: RealArray | None = None
    """By line: γ over that at frequency zero."""
    blurs: RealArray | None = None
    """By [step, line of the intensity]."""
    ahead: Sequence[Lump] = ()
    behind: Sequence[Lump] = ()
    carrier_of_line: IntArray | None = None
    rad_per_mean_power: float = 0.0
    """Of all steps and carriers together, per the power of a polarization."""


def plan_spans(
    numerics: Numerics, solver: Solver, dispersion: Dispersion, route: Route
) -> list[SpanPlan]:
    baseband, frequency = numerics.baseband, dispersion.frequency
    line, real = route.line, np.empty(0, dispersion.dtype).real.dtype
    powers = np.array([carrier.power for carrier in baseband.carriers])
    lengthening = LENGTHENING if solver.kind == "fine" else SKETCH_LENGTHENING

    def plan(index: int, count: int) -> SpanPlan:
        span = stepped(baseband.own_link.spans[index])
        steps, spread = plan_steps(span, count, lengthening), baseband.spreads[index]
        gaps_km = np.diff(steps.centroids_km, prepend=0, append=span.length_km)
        # Where γ vanishes at frequency zero, no other carrier's matters either.
        gamma = span.gamma_per_w_km * (solver.kind != "linear")
        phase_per_km = MANAKOV_FACTOR * gamma * span.power_into_fibre * solver.power_w / 2

        rad_per_power = phase_per_km * steps.effective_lengths_km
        gains = gammas = blurs = None
        logs = _log_gains(line.passages[index], steps, span.power_decay_per_km)
        if np.abs(logs).max() > 1e-8:
            # The last stretch ends on zero, so that the field is back at its nominal scale.
            gains = np.exp(np.diff(logs, axis=0, prepend=0, append=0) / 2).astype(real)
        by_carrier = np.array([link.spans[index].gamma_per_w_km for link in baseband.carrier_links])
        if gamma and np.ptp(by_carrier):
            gammas = (by_carrier / gamma).astype(real)[route.carrier_of_line]
        if solver.kind == "rough":
            walk_off = spread[0] * steps.depths_km / span.length_km
            width, beats = (
                BLUR * math.sqrt(2 * baseband.reach),
                frequency[: len(frequency) // 2 + 1],
            )
            blurs = (1 / (1 + np.outer(width * walk_off, beats) ** 2)).astype(real)
        return SpanPlan(
            stretches=np.outer(gaps_km / span.length_km, spread).tolist(),
            rad_per_power=rad_per_power.tolist(),
            gains=gains,
            gammas=gammas,
            blurs=blurs,
            ahead=route.ahead[index],
            behind=route.behind[index],
            carrier_of_line=route.carrier_of_line,
            rad_per_mean_power=float(rad_per_power @ np.exp(logs) @ powers),
        )

    return [plan(index, count) for index, count in enumerate(numerics.step_counts(solver))]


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
