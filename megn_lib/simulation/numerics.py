"""The numerical settings that a tap calls for, and what they cost.

A tap's settings follow from the link up to that tap and from nothing else. That is why its
result does not depend on the other taps of a run.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.link.shape import points_along
from megn_lib.link.span import Span
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.frame import Frame, frame_for
from megn_lib.simulation.result import Tap
from megn_lib.simulation.steps import LENGTHENING, grouped, stepped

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
    dtype: type[np.complexfloating] = np.complex64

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
        return bool(self.has_own_dsp or self.baseband.is_equalised or self.baseband.backprop_steps)

    def frame(self, *taps: Tap) -> Frame:
        """The frame that serves all of `taps`."""
        spans = max(tap.spans for tap in taps)
        require_integer("spans", spans, 1, len(self.baseband.link.spans))
        window = max(tap.phase_window or 0 for tap in taps)
        return frame_for(self.baseband, self.periods, spans, window, self.estimator != "plain")

    def solvers(self, tap: Tap, frame: Frame) -> list[Solver]:
        """From the cheapest sketch that pays to the fine solver."""
        power_w = self.baseband.power_w(tap.launch_power_dbm)
        link = self.baseband.own_link_to(tap.spans)

        # Rounding adds up coherently, and must stay below a thousandth of a low guess at the NLI.
        steps = sum(self.step_counts(Solver("fine", frame, power_w))[: tap.spans])
        rounding = (SINGLE_PRECISION_ERROR_PER_STEP * steps) ** 2
        least_nli = (link.nonlinear_phase_rad_per_w * power_w) ** 2 / (12 + link.memory_symbols / 8)
        dtype = np.complex128 if rounding > 1e-3 * least_nli else np.complex64
        solvers = [Solver("fine", frame, power_w, dtype)]

        if self.estimator == "plain" or not link.nonlinear_phase_rad_per_w:
            return solvers
        if self.baseband.has_lasers or self.baseband.is_equalised:
            # A linear fibre has the same bursts of EEPN, and the same axes of PDL.
            return [replace(solvers[0], kind="linear"), *solvers]
        if self.is_processed:
            return solvers
        first_rad_per_w = next(filter(None, map(_phase_rad_per_w, link.spans)))
        weak_w = SKETCH_PHASE_RAD / first_rad_per_w / self.baseband.total_power
        coarse = Solver("coarse", frame, weak_w)
        if self.step_counts(coarse)[0] >= STEPS_THAT_HIDE_ALIASING:
            coarse = replace(coarse, frame=frame.undersampled(self.baseband, 0.5))
        rough = Solver("rough", frame.undersampled(self.baseband, 0), weak_w)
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
        backwards = self.baseband.backprop_steps * spans
        per_symbol = 4 * len(self.baseband.tested) * backwards * SECONDS_PER_SAMPLE_STEP
        per_sample *= BLURRED_SLOWDOWN if solver.kind == "rough" else 1
        per_sample *= DOUBLE_SLOWDOWN if solver.dtype is np.complex128 else 1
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
        spread = max(abs(baseband.extreme_spreads[:, index]))
        # How often the phase mismatch within the signals' band turns, where the power matters.
        decay = LENGTHENING * stepped(span).power_decay_per_km * span.length_km
        turns = spread * baseband.reach**2 * (-math.expm1(-decay) / decay if decay else 1.0)
        if solver.is_sketch:
            # Enough to follow η from frame to frame. This affects the speed and nothing else.
            coarse = max(1, math.ceil(1.3 * turns**0.85))
            # Before the pulses have spread, a step's errors do not average out.
            return coarse + (index == 0) if solver.kind == "coarse" else 1 + coarse // 16
        phase_rad = _phase_rad_per_w(span) * solver.power_w * baseband.total_power
        if stepped(span) is not span or not baseband.link.restores_every_channel:
            z_km, steps_km = points_along(span)
            line = baseband.line(len(baseband.link.spans), solver.power_w)
            total_w = np.exp(line.passages[index].log_powers(z_km)) @ line.powers_w
            phase_rad = MANAKOV_FACTOR * span.gamma_per_w_km * float(steps_km @ total_w)
        # Enough for η to 0.1%: each step resolves the phase mismatch, and turns the phase little.
        fine = math.ceil(13 + 4.3 * turns + 40 * phase_rad)
        # What back-propagation leaves is little, and the fibre's steps must err by less still.
        return math.ceil(self.step_refinement * max(fine, 3 * baseband.backprop_steps))


def _phase_rad_per_w(span: Span) -> float:
    return MANAKOV_FACTOR * span.gamma_per_w_km * span.effective_length_km * span.power_into_fibre
