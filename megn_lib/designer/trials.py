"""A set of choices put to the model, with the shaping rate that suits them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from megn_lib.designer.formats import DB_PER_BIT, Format, built, last_with_margin
from megn_lib.errors import InputError, require_number
from megn_lib.link.comb import slots_of
from megn_lib.model.point import OperatingPoint
from megn_lib.model.predict import Predictor
from megn_lib.signals.rates import net_bits
from megn_lib.system import System

FAR_BITS = 0.1
"""Signals whose net bits a symbol differ by less cause the same NLI, as far as a search cares."""


class Score(NamedTuple):
    """The greater is the better."""

    works: bool
    rate_gbps: float
    margin_db: float


@dataclass(frozen=True)
class Goal:
    """The highest rate in whole steps that keeps the margin, or the best margin at a given rate."""

    margin_db: float = 0.0
    rate_step_gbps: float | None = None
    net_rate_gbps: float | None = None
    every_channel: bool = False

    def __post_init__(self) -> None:
        require_number("margin_db", self.margin_db, 0, 30, "dB")
        for name in ("rate_step_gbps", "net_rate_gbps"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), 1e-3, 1e5, "Gb/s")
        if self.net_rate_gbps and (self.every_channel or self.rate_step_gbps):
            other = "a design of every channel" if self.every_channel else "a rate step"
            raise InputError(f"cannot be combined with {other}", "net_rate_gbps")

    def client_gbps(self, net_rate_gbps: float) -> float:
        """The whole steps that a net rate holds."""
        step = self.rate_step_gbps
        return step * math.floor(net_rate_gbps / step + 1e-9) if step else round(net_rate_gbps, 6)

    def score(self, net_rate_gbps: float, margin_db: float) -> Score:
        """Of those that miss the margin, the one that comes nearest is the best."""
        target_gbps = self.net_rate_gbps
        if target_gbps and net_rate_gbps >= target_gbps - 1e-6:
            return Score(True, target_gbps, margin_db)
        if margin_db < self.margin_db:
            return Score(False, 0.0, margin_db)
        return Score(not target_gbps, self.client_gbps(net_rate_gbps), margin_db)


@dataclass(frozen=True)
class Choice:
    """What is None stays as the system has it. So a window or a power may be left to the model."""

    form: Format | None = None
    symbol_rate_gbd: float | None = None
    subcarriers: int | None = None
    phase_window: int | None = None
    launch_power_dbm: float | None = None

    @property
    def is_shaped(self) -> bool:
        return self.form is not None and self.form.shaper != "uniform"

    def but(self, name: str, value: Any) -> "Choice":
        if self.form and name in vars(self.form):
            return replace(self, form=replace(self.form, **{name: value}))
        return replace(self, **{name: value})

    def value(self, name: str) -> Any:
        return (vars(self) | (vars(self.form) if self.form else {}))[name]


@dataclass(frozen=True)
class Outcome:
    """`system` and `point` may be those of a few `bits` more or less, until it is `confirmed`."""

    choice: Choice
    bits: int
    system: System
    point: OperatingPoint
    net_rate_gbps: float
    margin_db: float
    score: Score
    promise: Score
    """The score if a block could hold a fraction of a bit. It is smooth enough to climb."""

    @property
    def net_bits(self) -> float:
        return self.net_rate_gbps / data_gbd(self.system)


def data_gbd(system: System) -> float:
    """Billions of 2-D data symbols a second."""
    return 2 * system.slot.symbol_rate_gbd * system.transceiver.phase_recovery.data_share


@dataclass(frozen=True)
class Trials:
    """The shaper's rate or its entropy may be fixed."""

    system: System
    predictor: Predictor
    goal: Goal
    bits_per_amplitude: float | None
    entropy_bits: float | None
    _tried: dict[tuple[Choice, int | None], Outcome] = field(default_factory=dict, init=False)
    _margins: dict[tuple[Any, ...], float] = field(default_factory=dict, init=False)

    def tried(self, choice: Choice, bits: int) -> Outcome:
        if (choice, bits) not in self._tried:
            curve = self.predictor.curve(system := self.system_of(choice, bits))
            point = curve.point(system.launch_power_dbm)
            data_bits = net_bits(curve.system.signal.alphabet, self.code_rate) or 0
            found = data_bits * data_gbd(system), _or_lowest(point.margin_db())
            score = self.goal.score(*found)
            self._tried[choice, bits] = Outcome(choice, bits, system, point, *found, score, score)
        return self._tried[choice, bits]

    def system_of(self, choice: Choice, bits: int | None = None) -> System:
        """Without `bits`, with the signal that was given."""
        values = {k: v for k, v in vars(choice).items() if v is not None and k != "form"}
        system = self.system
        if gbd := values.pop("symbol_rate_gbd", None):
            link = replace(system.link, symbol_rate_gbd=gbd)
            slots = slots_of(link, (replace(slot, symbol_rate_gbd=gbd) for slot in system.slots))
            system = replace(system, link=link, slots=slots)
        if choice.form and bits is not None:
            system = system.carrying(built(choice.form, bits, self.entropy_bits)[0])
        return system.with_values(**values)

    def solved(self, choice: Choice, near: Outcome) -> Outcome | None:
        """With the best shaping rate, sought from `near`'s. None if the format cannot be had."""
        if not (form := choice.form):
            return self.tried(choice, 0)
        if (choice, None) not in self._tried:
            if not (allowed := self.allowed_bits(form, data_gbd(self.system_of(choice)))):
                return None
            bits = form.bits_for(near.net_bits, self.code_rate)
            guess = self.tried(choice, min(max(bits, allowed[0]), allowed[-1]))
            if abs((found := self.estimate(form, guess)).net_bits - guess.net_bits) > FAR_BITS:
                found = self.estimate(form, self.tried(choice, found.bits))
            one_bit_gbps = 2 * data_gbd(found.system) / form.blocklength
            if found.promise.rate_gbps - found.score.rate_gbps > 0.9 * one_bit_gbps:
                more = self.tried(choice, found.bits + 1)  # so close that its own NLI decides
                found = more if more.score > found.score else found
            self._tried[choice, None] = found
        return self._tried[choice, None]

    def confirmed(self, found: Outcome) -> Outcome:
        """In the noise of its very own signal."""
        found = self.tried(choice := found.choice, found.bits)
        while choice.form and found.margin_db < self.goal.margin_db:
            fewer = self._stepped(choice.form, data_gbd(found.system), found.bits - 1)
            if fewer == found.bits:
                break
            found = self.tried(choice, fewer)
        return found

    def estimate(self, form: Format, near: Outcome, slack_db: float = 0) -> Outcome:
        """A format in `near`'s noise, less `slack_db`."""
        goal, gbd = self.goal, data_gbd(near.system)
        bits = self.bits_at(form, gbd, near.point, near.net_bits, slack_db)
        margin_db = self._margin_db(form, bits, near.point) + slack_db
        score = promise = goal.score(gbps := gbd * form.net_bits(bits, self.code_rate), margin_db)
        is_free = (self.bits_per_amplitude, self.entropy_bits) == (None, None)
        if form.shaper != "uniform" and is_free and score.works:
            if goal.net_rate_gbps or goal.rate_step_gbps:
                spare = (gbps - (goal.net_rate_gbps or goal.client_gbps(gbps))) / gbd
                promise = goal.score(gbps, margin_db + spare * DB_PER_BIT / 2)
            elif bits < form.most_bits:
                step_db = margin_db - slack_db - self._margin_db(form, bits + 1, near.point)
                # The channels of a band round differently, and lose half a bit on average.
                fraction = (margin_db - goal.margin_db) / step_db - goal.every_channel / 2
                promise = goal.score(gbps + fraction * 2 * gbd / form.blocklength, goal.margin_db)
                score = promise if goal.every_channel else score
        choice = replace(near.choice, form=form)
        return Outcome(choice, bits, near.system, near.point, gbps, margin_db, score, promise)

    def bits_at(
        self, form: Format, gbd: float, point: OperatingPoint, guess: float, slack_db: float = 0
    ) -> int:
        """The most that keep the margin in this noise. `guess` is in net bits a symbol."""

        def spare_db(bits: int) -> float:
            return self._margin_db(form, bits, point) + slack_db - self.goal.margin_db

        if len(allowed := self.allowed_bits(form, gbd)) == 1:
            return allowed[0]
        start, step_db = form.bits_for(guess, self.code_rate), DB_PER_BIT / form.blocklength
        most = last_with_margin(spare_db, start, allowed[0], allowed[-1], step_db)
        return self._stepped(form, gbd, most)

    def allowed_bits(self, form: Format, gbd: float) -> range:
        low, high = form.most_bits if form.shaper == "uniform" else 1, form.most_bits
        has_room = (1 - self.code_rate) * math.log2(form.order) <= 2 + 1e-9
        if form.shaper != "uniform" and (form.order == 4 or not has_room):
            return range(0)
        if self.bits_per_amplitude is not None:
            low = math.ceil(self.bits_per_amplitude * form.blocklength - 1e-9)
            high = min(high, low)
        if self.entropy_bits is not None:
            if self.entropy_bits > math.log2(form.order):
                return range(0)
            low = high = built(form, 0, self.entropy_bits)[0].bits_per_block
        if needed_gbps := self.goal.net_rate_gbps or self.goal.rate_step_gbps:
            low = max(low, form.bits_for(needed_gbps / gbd, self.code_rate))
        return range(low, (min(high, low) if self.goal.net_rate_gbps else high) + 1)

    @property
    def code_rate(self) -> float:
        return self.system.transceiver.code_rate or 1.0

    def _stepped(self, form: Format, gbd: float, bits: int) -> int:
        """The fewest that carry as many whole steps of the rate, which leaves more margin."""
        if self.goal.rate_step_gbps:
            client_gbps = self.goal.client_gbps(gbd * form.net_bits(bits, self.code_rate))
            bits = form.bits_for(client_gbps / gbd, self.code_rate)
        return max(bits, self.allowed_bits(form, gbd)[0])

    def _margin_db(self, form: Format, bits: int, point: OperatingPoint) -> float:
        if (key := (form, bits, point)) not in self._margins:
            alphabet = built(form, bits, self.entropy_bits)[1]
            self._margins[key] = _or_lowest(point.margin_db(alphabet))
        return self._margins[key]


def _or_lowest(margin_db: float | None) -> float:
    return -math.inf if margin_db is None else margin_db
