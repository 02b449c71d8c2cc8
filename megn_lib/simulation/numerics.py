"""The numerical settings that a tap calls for, and what they cost.

A tap's settings follow from the link up to that tap and from nothing else. That is why its
result does not depend on the other taps of a run.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.link.shape import points_along
from megn_lib.link.span import Span
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.result import Tap
from megn_lib.simulation.steps import (
    coarse_count,
    fine_count,
    grouped,
    mismatch_turns,
    rough_count,
    stepped,
)

Estimator = Literal["controlled", "plain"]

SINGLE_PRECISION_ERROR_PER_STEP = 3e-8
SKETCH_PHASE_RAD = 0.003
"""A sketch turns the phase this far in a span: weak enough for first order, yet over rounding."""
STEPS_THAT_HIDE_ALIASING = 8
"""Where the coarse solver needs so many steps a span, their error outweighs that of aliasing."""

# These steer the share of each kind of run. They are constants so that results can be repeated.
SECONDS_PER_SAMPLE_STEP = 1.0e-8
SECONDS_PER_SYMBOL_SENT = 0.8e-7
SECONDS_PER_SYMBOL_RECEIVED = 0.4e-7
BLURRED_SLOWDOWN, DOUBLE_SLOWDOWN, OUT_OF_CACHE_SLOWDOWN = 1.4, 2.5, 1.5


@dataclass(frozen=True)
class Solver:
    """One way to send frames down the link.

    The fine solver gives the answer. The other two sketch how the NLI swings from frame to frame:
    the coarse one with a sixth of the steps, and the rough one with a few blurred ones. A sketch
    has no ASE, no Raman scattering and one weak power, so it serves every launch power. The
    linear solver shows what lasers and crosstalk do without the Kerr effect.
    """

    kind: Literal["rough", "coarse", "fine", "linear"]
    frame: Frame
    power_w: float
    double_precision: bool = False

    @property
    def is_sketch(self) -> bool:
        return self.kind in ("rough", "coarse")


@dataclass(frozen=True, kw_only=True)
class Numerics:
    baseband: Baseband
    periods: tuple[int | None, ...]
    """By carrier: the fewest symbols that hold whole blocks, or None for a recording."""
    step_refinement: float = 1.0
    estimator: Estimator = "controlled"
    has_own_dsp: bool = False
    _counts: dict[tuple[str, float], list[int]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        require_number("step_refinement", self.step_refinement, 0.1, 64)
        if self.estimator not in get_args(Estimator):
            raise InputError(
                f"got {self.estimator!r}; allowed are 'controlled' and 'plain'", "estimator"
            )

    @property
    def is_processed(self) -> bool:
        """Whether the receiver does more than filter and track. No sketch can foresee that."""
        steps = self.baseband.system.transceiver.backprop_steps
        return self.has_own_dsp or self.baseband.is_equalised or bool(steps)

    def frame(self, *taps: Tap) -> Frame:
        """The frame that serves all of `taps`."""
        spans = max(tap.spans for tap in taps)
        require_integer("spans", spans, 1, len(self.baseband.link.spans))
        return Frame.holding(
            self.baseband.ended_after(spans),
            self.periods,
            window=max(tap.phase_window or 0 for tap in taps),
            fast_length=self.estimator != "plain",
        )

    def solvers(self, tap: Tap, frame: Frame) -> list[Solver]:
        """From the cheapest sketch that pays to the fine solver."""
        power_w = self.baseband.power_w(tap.launch_power_dbm)
        link = self.baseband.ended_after(tap.spans).own_link

        # Rounding adds up coherently, and must stay below a thousandth of a low guess at the NLI.
        steps = sum(self.step_counts(Solver("fine", frame, power_w))[: tap.spans])
        rounding = (SINGLE_PRECISION_ERROR_PER_STEP * steps) ** 2
        least_nli = (link.nonlinear_phase_rad_per_w * power_w) ** 2 / (12 + link.memory_symbols / 8)
        solvers = [Solver("fine", frame, power_w, double_precision=rounding > 1e-3 * least_nli)]

        if self.estimator == "plain" or not link.nonlinear_phase_rad_per_w:
            return solvers
        if self.baseband.has_lasers or self.baseband.is_equalised:
            # A linear fibre has the same bursts of EEPN, and the same axes of PDL.
            return [replace(solvers[0], kind="linear"), *solvers]
        if self.is_processed:
            return solvers
        coarse = Solver("coarse", frame, self._sketch_power_w)
        if self.step_counts(coarse)[0] >= STEPS_THAT_HIDE_ALIASING:
            coarse = replace(coarse, frame=frame.undersampled(self.baseband, 0.5))
        rough = Solver("rough", frame.undersampled(self.baseband, 0), self._sketch_power_w)
        for sketch in (coarse, rough):
            if self.seconds(sketch, tap.spans) < self.seconds(solvers[0], tap.spans) / 2:
                solvers.insert(0, sketch)
        return solvers

    def step_counts(self, solver: Solver) -> list[int]:
        """By span."""
        key = solver.kind, solver.power_w
        if key not in self._counts:
            spans = range(len(self.baseband.link.spans))
            self._counts[key] = [self._step_count(solver, index) for index in spans]
        return self._counts[key]

    def steps(self, solver: Solver, spans: int) -> int:
        return sum(math.prod(grouped(count)) for count in self.step_counts(solver)[:spans])

    def seconds(self, solver: Solver, spans: int, readings: int = 1) -> float:
        """For one batch over so many `spans`, on one core of a current processor."""
        frame = solver.frame
        per_sample = SECONDS_PER_SAMPLE_STEP * self.steps(solver, spans)
        backwards = (self.baseband.system.transceiver.backprop_steps or 0) * spans
        per_symbol = 4 * len(self.baseband.tested) * backwards * SECONDS_PER_SAMPLE_STEP
        per_sample *= BLURRED_SLOWDOWN if solver.kind == "rough" else 1
        per_sample *= DOUBLE_SLOWDOWN if solver.double_precision else 1
        per_sample *= OUT_OF_CACHE_SLOWDOWN if frame.samples > 1e5 else 1
        return frame.per_batch * (
            2 * frame.samples * per_sample
            + sum(frame.symbols_by_channel) * SECONDS_PER_SYMBOL_SENT
            + readings * frame.symbols * (SECONDS_PER_SYMBOL_RECEIVED + per_symbol)
        )

    def _step_count(self, solver: Solver, index: int) -> int:
        baseband = self.baseband
        if solver.kind == "linear":
            return 1
        span = baseband.own_link.spans[index]
        spread = max(abs(link.spread_symbols(link.spans[index])) for link in baseband.extreme_links)
        turns = mismatch_turns(stepped(span), spread, baseband.reach)
        if solver.kind == "rough":
            return rough_count(turns)
        if solver.kind == "coarse":
            # Before the pulses have spread, a step's errors do not average out.
            return coarse_count(turns) + (index == 0)
        phase_rad = _phase_rad_per_w(span) * solver.power_w * baseband.total_power
        if stepped(span) is not span or not baseband.link.restores_every_channel:
            (z_km, steps_km), line = points_along(span), baseband.line(solver.power_w)
            total_w = np.exp(line.passages[index].log_powers(z_km)) @ line.powers_w
            phase_rad = MANAKOV_FACTOR * span.gamma_per_w_km * float(steps_km @ total_w)
        # What back-propagation leaves is little, and the fibre's steps must err by less still.
        backwards = baseband.system.transceiver.backprop_steps or 0
        return math.ceil(self.step_refinement * max(fine_count(turns, phase_rad), 3 * backwards))

    @cached_property
    def _sketch_power_w(self) -> float:
        first = next(filter(None, map(_phase_rad_per_w, self.baseband.own_link.spans)))
        return SKETCH_PHASE_RAD / first / self.baseband.total_power


def _phase_rad_per_w(span: Span) -> float:
    return MANAKOV_FACTOR * span.gamma_per_w_km * span.effective_length_km * span.power_into_fibre
