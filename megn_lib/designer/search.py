"""The best of a transceiver's choices, one choice at a time until none gains any more."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from megn_lib.designer.formats import DB_PER_BIT, Format, Signals, last_with_margin
from megn_lib.errors import InputError
from megn_lib.model.point import OperatingPoint
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import Prediction
from megn_lib.system import System

FORMAT_SLACK_DB = 0.3
"""A format is tried on the link if it would win with so much more SNR than the leader has."""
Score = tuple[bool, float, float]


@dataclass(frozen=True)
class Choice:
    """Without a `form` the system keeps its signal. A window or a power of None is the best."""

    form: Format | None
    subcarriers: int | None
    phase_window: int | None
    launch_power_dbm: float | None

    def but(self, name: str, value: Any) -> "Choice":
        if self.form and name in vars(self.form):
            return replace(self, form=replace(self.form, **{name: value}))
        return replace(self, **{name: value})

    def value(self, name: str) -> Any:
        return (vars(self) | (vars(self.form) if self.form else {}))[name]


@dataclass(frozen=True)
class Outcome:
    choice: Choice
    bits: int
    system: System
    point: OperatingPoint
    prediction: Prediction

    @property
    def margin_db(self) -> float:
        return -math.inf if self.prediction.margin_db is None else self.prediction.margin_db

    @property
    def net_rate_gbps(self) -> float:
        return self.prediction.net_rate_gbps or 0.0


class Search:
    """`options` lists the values of each choice. `rate` fixes the shaper's entropy or rate."""

    def __init__(
        self,
        system: System,
        predictor: Predictor,
        options: Mapping[str, Sequence[Any]],
        rate: Mapping[str, float],
        target_gbps: float | None,
    ) -> None:
        self.system, self.predictor, self.options = system, predictor, options
        self.rate, self.target_gbps, self.signals = rate, target_gbps, Signals()
        self.code_rate = system.transceiver.code_rate or 1.0
        self.data_gbd = (
            2 * system.slot.symbol_rate_gbd * system.transceiver.phase_recovery.data_share
        )
        self._tried: dict[tuple[Choice, int], Outcome] = {}

    def best(self, start: Choice) -> Outcome:
        leader = self.tried(replace(start, form=None), 0)
        if start.form:
            leader = self._best_format(replace(leader, choice=start), None)
        while True:
            before = leader
            for name in ("phase_window", "subcarriers", "mapping", "blocklength"):
                leader = self._climbed(leader, name)
            if leader is before:
                return leader
            if start.form:
                leader = self._best_format(leader, leader)

    def best_rounding(self, leader: Outcome) -> Outcome:
        """A block holds whole bits, so a slightly shorter one may waste less of the margin."""
        form = leader.choice.form
        if not form or form.shaper == "uniform" or len(self.options["blocklength"]) < 2:
            return leader
        shorter = range(form.blocklength - 4, max(form.blocklength - 20, 0), -4)
        found = (self.solved(leader.choice.but("blocklength", n), leader) for n in shorter)
        return max((leader, *filter(None, found)), key=self.merit)

    def score(self, net_rate_gbps: float, margin_db: float) -> Score:
        """The highest rate that the code allows, or with a target the highest margin."""
        if self.target_gbps or margin_db < 0:
            return False, margin_db, net_rate_gbps
        return True, round(net_rate_gbps, 6), margin_db

    def merit(self, outcome: Outcome) -> Score:
        return self.score(outcome.net_rate_gbps, outcome.margin_db)

    def solved(self, choice: Choice, near: Outcome) -> Outcome | None:
        """With the best shaping rate. None if the format cannot be had."""
        if not (form := choice.form):
            return self.tried(choice, 0)
        if not (allowed := self._allowed_bits(form)):
            return None
        first = self.tried(choice, self.bits_at(form, near.point, near.bits))
        bits = self.bits_at(form, first.point, first.bits)
        while (outcome := self.tried(choice, bits)).margin_db < 0 and bits > allowed[0]:
            bits -= 1
        return outcome

    def tried(self, choice: Choice, bits: int) -> Outcome:
        if (choice, bits) not in self._tried:
            system = self.system.with_values(
                phase_window=choice.phase_window, launch_power_dbm=choice.launch_power_dbm
            )
            if choice.subcarriers:
                system = system.with_values(subcarriers=choice.subcarriers)
            if choice.form:
                system = system.carrying(self.signals.signal(choice.form, bits))
            curve, power_dbm = self.predictor.curve(system), system.launch_power_dbm
            found = curve.point(power_dbm), curve.at(power_dbm)
            self._tried[choice, bits] = Outcome(choice, bits, system, *found)
        return self._tried[choice, bits]

    def bits_at(self, form: Format, point: OperatingPoint, guess: int, slack_db: float = 0) -> int:
        """The most that leave a margin in this noise, whatever the signal does to it."""
        allowed, step_db = self._allowed_bits(form), DB_PER_BIT / form.blocklength
        if len(allowed) == 1:
            return allowed[0]
        guess = guess or round((point.snr_db() - 4) / step_db)
        return last_with_margin(
            lambda bits: self._margin_db(form, bits, point) + slack_db,
            guess,
            allowed[0],
            allowed[-1],
            step_db,
        )

    def formats(self, like: Format) -> Iterator[Format]:
        """Those that can be had, in every order and with every shaper."""
        for shaper, order in product(self.options["shaper"], self.options["order"]):
            form = replace(like, order=order, shaper=shaper)
            if self._allowed_bits(form):
                yield form

    def estimate(self, form: Format, near: Outcome, slack_db: float = 0) -> Score:
        bits = self.bits_at(form, near.point, near.bits, slack_db)
        net_gbps = self.data_gbd * form.net_bits(bits, self.code_rate)
        return self.score(net_gbps, self._margin_db(form, bits, near.point) + slack_db)

    def _best_format(self, near: Outcome, leader: Outcome | None) -> Outcome:
        assert near.choice.form
        hopes = {f: self.estimate(f, near, FORMAT_SLACK_DB) for f in self.formats(near.choice.form)}
        for form in sorted(hopes, key=hopes.__getitem__, reverse=True):
            if leader is None or hopes[form] > self.merit(leader):
                found = self.solved(replace(near.choice, form=form), leader or near)
                leader = max(filter(None, (leader, found)), key=self.merit)
        if leader is None:
            raise InputError(
                "no format fits these choices. A shaper needs room on the signs for the parity, "
                "(1 − code rate)·log₂(order) ≤ 2, and an alphabet that holds its rate"
            )
        return leader

    def _climbed(self, leader: Outcome, name: str) -> Outcome:
        """Along one choice's values, in both directions, until it has got worse twice."""
        values, form = self.options.get(name, ()), leader.choice.form
        if len(values) < 2 or (form and form.shaper == "uniform" and name in vars(form)):
            return leader
        place, start = values.index(leader.choice.value(name)), leader
        for side in (values[place + 1 :], values[:place][::-1]):
            previous, falls = start, 0
            for value in side:
                found = self.solved(start.choice.but(name, value), previous) or previous
                falls = 0 if self.merit(found) > self.merit(previous) else falls + 1
                leader, previous = max(leader, found, key=self.merit), found
                if falls == 2 or (falls and name == "subcarriers" and value > 2):
                    break
        return leader

    def _margin_db(self, form: Format, bits: int, point: OperatingPoint) -> float:
        margin_db = point.margin_db(self.signals.alphabet(form, bits))
        return -math.inf if margin_db is None else margin_db

    def _allowed_bits(self, form: Format) -> range:
        low, high = form.most_bits if form.shaper == "uniform" else 1, form.most_bits
        has_room = (1 - self.code_rate) * math.log2(form.order) <= 2 + 1e-9
        if form.shaper != "uniform" and (form.order == 4 or not has_room):
            return range(0)
        if "bits_per_amplitude" in self.rate:
            low = math.ceil(self.rate["bits_per_amplitude"] * form.blocklength - 1e-9)
            high = min(high, low)
        if "entropy_bits" in self.rate:
            if self.rate["entropy_bits"] > math.log2(form.order):
                return range(0)
            low = high = self.signals.at_entropy(form, self.rate["entropy_bits"])
        if self.target_gbps:
            lacking = self.target_gbps / self.data_gbd - form.net_bits(0, self.code_rate)
            low = max(low, math.ceil(lacking / 2 * form.blocklength - 1e-9))
            high = min(high, low)
        return range(low, high + 1)
