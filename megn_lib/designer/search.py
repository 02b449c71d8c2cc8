"""The best of a transceiver's choices, one choice at a time until none gains any more."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from megn_lib.designer.formats import Format
from megn_lib.designer.trials import Choice, Outcome, Trials, data_gbd
from megn_lib.errors import InputError
from megn_lib.link.transceiver import MAX_PHASE_WINDOW
from megn_lib.units import from_db

FORMAT_SLACK_DB = 0.3
"""A format is tried on the link if it would win with so much more SNR than the leader has."""
OF_CARRIERS = ("symbol_rate_gbd", "subcarriers")
"""These need kernels of their own, and move the best power and window."""
OF_BLOCKS = ("mapping", "blocklength")
WORTH_A_WINDOW_DB = 0.002
SPARE_BITS = 2.5
"""Roughly what a label has beyond the net bits, for the parity and the shaping."""


def most_promising(*outcomes: Outcome | None) -> Outcome:
    return max(filter(None, outcomes), key=lambda outcome: outcome.promise)


@dataclass(frozen=True)
class Search:
    """`options` lists the values of each choice that is open."""

    trials: Trials
    options: Mapping[str, Sequence[Any]]

    def best(self, start: Choice) -> Outcome:
        """The most promising, at its own power and window."""
        leader = self.tuned(replace(start, form=None), 0)
        if start.form:
            guess = math.log2(1 + from_db(leader.point.snr_db() - self.trials.goal.margin_db))
            near = replace(leader, net_rate_gbps=guess * data_gbd(leader.system))
            if not (found := self.best_format(replace(leader.choice, form=start.form), near)):
                raise InputError(
                    "no format fits these choices. A shaper needs room on the signs for the "
                    "parity, (1 − code rate)·log₂(order) ≤ 2, and an alphabet that holds its rate"
                )
            leader = found
        for gbd in self.options.get("symbol_rate_gbd", ())[6::6]:  # far apart at first
            leader = most_promising(leader, self.moved(leader, "symbol_rate_gbd", gbd))
        return self.retuned(self.improved(leader, (*OF_CARRIERS, *OF_BLOCKS)))

    def improved(self, leader: Outcome, names: Sequence[str]) -> Outcome:
        while True:
            for name in names:
                leader = self._climbed(leader, name)
            rival = leader.choice.form and self.best_format(leader.choice, leader, leader)
            if not rival or rival.promise <= leader.promise:
                return leader
            leader = rival

    def moved(self, near: Outcome, name: str, value: Any) -> Outcome | None:
        """With one choice changed, and what follows from it. Only a symbol rate moves the best
        power so far that a comparison would notice."""
        choice = near.choice.but(name, value)
        try:
            self.trials.system_of(choice)
        except InputError:  # subcarriers widen a channel, so they may not fit the grid
            return None
        if name == "subcarriers":
            choice = self._at_best_window(choice, near.bits).choice
        if name == "symbol_rate_gbd":
            near = self.tuned(choice, near.bits)
            return self.best_format(near.choice, near) if choice.form else near
        return self.trials.solved(choice, near)

    def retuned(self, near: Outcome) -> Outcome:
        return self.trials.solved(self.tuned(near.choice, near.bits).choice, near) or near

    def tuned(self, choice: Choice, bits: int) -> Outcome:
        """At the power of the best SNR, and the window of the best margin, where those are open."""
        if self.trials.system.launch_power_dbm is not None:
            return self._at_best_window(choice, bits)
        found = self._at_best_window(self._at_best_power(choice, bits), bits)
        if found.choice.phase_window == choice.phase_window or not choice.phase_window:
            return found
        return self.trials.tried(self._at_best_power(found.choice, bits), bits)

    def _at_best_power(self, choice: Choice, bits: int) -> Choice:
        curve = self.trials.predictor.curve(self.trials.system_of(choice, bits))
        return replace(choice, launch_power_dbm=round(curve.best_power_dbm(), 2) + 0.0)

    def _at_best_window(self, choice: Choice, bits: int) -> Outcome:
        """A phase error harms a code more than other noise, so the SNR's window is only a start.

        A datasheet holds for the one window that the transceiver has, so that stays.
        """
        tried, windows = self.trials.tried, self.options.get("phase_window", ())
        transceiver = self.trials.system.transceiver
        if transceiver.has_datasheet or not transceiver.window_is_open:
            others = (tried(replace(choice, phase_window=window), bits) for window in windows)
            return max([tried(choice, bits), *others], key=lambda one: one.margin_db)
        leader = tried(replace(choice, phase_window=None), bits)
        best, shortest = leader.point.recovery.window or 0, leader.point.recovery.shortest_window
        leader = replace(leader, choice=replace(choice, phase_window=best))
        for factor in (0.8, 1.25):
            while (window := 2 * round(factor * (leader.choice.phase_window or 0) / 2)) >= shortest:
                found = tried(replace(choice, phase_window=min(window, MAX_PHASE_WINDOW)), bits)
                if not found.margin_db > leader.margin_db + WORTH_A_WINDOW_DB:
                    break
                leader = found
            if leader.choice.phase_window != best:
                break
        return leader

    def formats(self, like: Format, gbd: float) -> list[Format]:
        """Those that can be had, in every order and with every shaper."""
        pairs = product(self.options["shaper"], self.options["order"])
        every = (replace(like, order=order, shaper=shaper) for shaper, order in pairs)
        return [form for form in every if self.trials.allowed_bits(form, gbd)]

    def best_format(
        self, choice: Choice, near: Outcome, rival: Outcome | None = None
    ) -> Outcome | None:
        """Of all orders and shapers, as far as they might beat `rival`."""
        assert choice.form
        trials, gbd, leader = self.trials, data_gbd(near.system), None

        def may_beat(form: Format, best: Outcome) -> bool:
            most_gbps = gbd * form.net_bits(form.most_bits, trials.code_rate)
            if trials.goal.score(most_gbps, math.inf) < best.promise:
                return False
            return trials.estimate(form, near, FORMAT_SLACK_DB).promise > best.promise

        def likeliest_first(form: Format) -> tuple[bool, float]:
            return form.shaper != "ess", abs(math.log2(form.order) - near.net_bits - SPARE_BITS)

        for form in sorted(self.formats(choice.form, gbd), key=likeliest_first):
            if (rival or leader) and not may_beat(form, most_promising(leader, rival)):
                continue
            leader = most_promising(leader, trials.solved(replace(choice, form=form), near))
        return leader

    def _climbed(self, start: Outcome, name: str) -> Outcome:
        """Along one choice's values, in both directions, until it gets worse.

        Two subcarriers may be worse than both one and four.
        """
        leader = start
        for side in self.sides(start, name):
            previous = start
            for value in side:
                found = self.moved(previous, name, value) or previous
                if found.promise <= previous.promise and (name, value) != ("subcarriers", 2):
                    break
                leader, previous = most_promising(leader, found), found
        return leader

    def sides(self, leader: Outcome, name: str) -> tuple[list[Any], list[Any]]:
        """The lower values and the higher ones, from the nearest on."""
        values = sorted(self.options.get(name, ()))
        if not values or (name in OF_BLOCKS and not leader.choice.is_shaped):
            return [], []
        own = leader.choice.value(name)
        return [v for v in values[::-1] if v < own], [v for v in values if v > own]
