"""The best of a transceiver's choices, one choice at a time until none gains any more."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from megn_lib.designer.formats import DB_PER_BIT, Format
from megn_lib.designer.goal import Score
from megn_lib.designer.trials import Choice, Outcome, Trials, data_gbd
from megn_lib.errors import InputError
from megn_lib.link.transceiver import MAX_PHASE_WINDOW
from megn_lib.units import from_db

FORMAT_SLACK_DB = 0.3
"""A format is tried on the link if it would win with so much more SNR than the leader has."""
NEGLIGIBLE = 0.002
"""The share of the rate that a simpler design may lose."""
OF_CARRIERS = ("symbol_rate_gbd", "subcarriers")
"""These need kernels of their own, and move the best power and window."""
OF_BLOCKS = ("mapping", "blocklength")
MOST_ROUNDINGS = 12
WORTH_A_WINDOW_DB = 0.002


def most_promising(*outcomes: Outcome | None) -> Outcome:
    return max(filter(None, outcomes), key=lambda outcome: outcome.promise)


@dataclass(frozen=True)
class Search:
    """`options` lists the values of each choice that is open."""

    trials: Trials
    options: Mapping[str, Sequence[Any]]

    def best(self, start: Choice) -> Outcome:
        """The simplest of those that are as good as the best, at its own power and window."""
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
        far_apart = self.options.get("symbol_rate_gbd", ())[6::6]
        leader = most_promising(
            leader, *(self.moved(leader, "symbol_rate_gbd", v) for v in far_apart)
        )
        leader = self.retuned(self.improved(leader, (*OF_CARRIERS, *OF_BLOCKS)))
        winner = self._simplest(best := self.rounded(leader))
        if (winner.choice.subcarriers, winner.choice.is_shaped) == (
            best.choice.subcarriers,
            best.choice.is_shaped,
        ):
            return winner
        return max(self.retuned(winner), winner, key=lambda outcome: outcome.score)

    def improved(self, leader: Outcome, names: Sequence[str]) -> Outcome:
        while True:
            for name in names:
                leader = self._climbed(leader, name)
            rival = leader.choice.form and self.best_format(leader.choice, leader, leader)
            if not rival or rival.promise <= leader.promise:
                return leader
            leader = rival

    def rounded(self, start: Outcome, rival: Outcome | None = None) -> Outcome:
        """A block holds whole bits, so one of another length may waste less of the margin.

        The most promising are tried first, until one is as good as `rival` or as any promises.
        """
        best, waiting, seen = start, [start], {start.choice}
        while waiting and len(seen) < MOST_ROUNDINGS:
            waiting.remove(near := most_promising(*waiting))
            for choice in self._neighbours(near.choice):
                if self._is_as_good(
                    best.score, *((rival,) if rival else (near, near.promise, NEGLIGIBLE / 2))
                ):
                    return best
                if choice not in seen and (found := self.trials.solved(choice, near)):
                    best = max(best, found, key=lambda outcome: outcome.score)
                    waiting.append(found)
                seen.add(choice)
        return best

    def moved(self, near: Outcome, name: str, value: Any) -> Outcome | None:
        """With one choice changed, and what follows from it. Only a symbol rate moves the best
        power so far that a comparison would notice."""
        choice = near.choice.but(name, value)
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
        """A phase error harms a code more than other noise, so the SNR's window is only a start."""
        tried, windows = self.trials.tried, self.options.get("phase_window", ())
        if not self.trials.system.transceiver.window_is_open:
            found = (tried(replace(choice, phase_window=window), bits) for window in windows)
            return max([tried(choice, bits), *found], key=lambda one: one.margin_db)
        leader = tried(replace(choice, phase_window=None), bits)
        best, shortest = leader.point.recovery.window or 0, leader.point.recovery.shortest_window
        leader = replace(leader, choice=replace(choice, phase_window=best))
        for factor in (0.8, 1.25):
            while (window := 2 * round(factor * (leader.choice.phase_window or 0) / 2)) >= shortest:
                found = tried(replace(choice, phase_window=min(window, MAX_PHASE_WINDOW)), bits)
                if found.margin_db < leader.margin_db + WORTH_A_WINDOW_DB:
                    break
                leader = found
            if leader.choice.phase_window != best:
                break
        return leader

    def formats(self, like: Format) -> Iterator[Format]:
        pairs = product(self.options["shaper"], self.options["order"])
        return (replace(like, order=order, shaper=shaper) for shaper, order in pairs)

    def best_format(
        self, choice: Choice, near: Outcome, rival: Outcome | None = None
    ) -> Outcome | None:
        """Of all orders and shapers, as far as they might beat `rival`."""
        assert choice.form
        trials, gbd, leader = self.trials, data_gbd(near.system), None

        def ceiling(form: Format) -> Score:
            return trials.goal.score(
                gbd * form.net_bits(form.most_bits, trials.code_rate), math.inf
            )

        possible = (form for form in self.formats(choice.form) if trials.allowed_bits(form, gbd))
        for form in sorted(
            possible, key=lambda form: abs(form.net_bits(form.most_bits, 1) - near.net_bits - 2.5)
        ):
            if rival or leader:
                promise = most_promising(leader, rival).promise
                if (
                    ceiling(form) < promise
                    or trials.estimate(form, near, FORMAT_SLACK_DB).promise < promise
                ):
                    continue
            leader = most_promising(leader, trials.solved(replace(choice, form=form), near))
        return leader

    def _simplest(self, best: Outcome) -> Outcome:
        """Plain QAM, a low order, few subcarriers and a short block, where they cost nothing."""

        def as_good(found: Outcome | None) -> Outcome | None:
            if not (found and self._is_as_good(found.promise, best)):
                return None
            found = self.rounded(found, best)
            return found if self._is_as_good(found.score, best) else None

        winner, gbd = best, data_gbd(best.system)
        if form := best.choice.form:
            for rival in sorted(self.formats(form), key=_complexity):
                if _complexity(rival) >= _complexity(form):
                    break
                if not self.trials.allowed_bits(rival, gbd):
                    continue
                if not self._is_as_good(
                    self.trials.estimate(rival, best, FORMAT_SLACK_DB).promise, best
                ):
                    continue
                found = self.trials.solved(replace(best.choice, form=rival), best)
                if found := as_good(found):
                    winner = found
                    break
        for name in ("subcarriers", "blocklength"):
            for value in self._sides(winner, name)[0]:
                found = as_good(self.moved(winner, name, value))
                if not found or found.choice.value(name) >= winner.choice.value(name):
                    break
                winner = found
        return winner

    def _is_as_good(
        self, score: Score, best: Outcome, of: Score | None = None, within: float = NEGLIGIBLE
    ) -> bool:
        """As `best`'s score, or another `of` its own.

        A surplus of margin counts as the rate that it could carry, unless whole bits leave it over.
        """
        works, rate_gbps, margin_db = of or best.score
        needed_db, wanted_db = (
            margin_db - within * best.net_bits * DB_PER_BIT / 2,
            self.trials.goal.margin_db,
        )
        if margin_db >= wanted_db:
            is_left_over = best.promise.rate_gbps > best.score.rate_gbps
            needed_db = wanted_db if is_left_over else max(needed_db, wanted_db)
        return (
            score.works >= works
            and score.rate_gbps >= (1 - within) * rate_gbps
            and score.margin_db >= needed_db
        )

    def _neighbours(self, choice: Choice) -> Iterator[Choice]:
        if (form := choice.form) and choice.is_shaped:
            if len(lengths := self.options["blocklength"]) > 1:
                nearby = (4 * ((form.blocklength - 1) // 4), form.blocklength + 4)
                yield from (choice.but("blocklength", n) for n in nearby if 0 < n <= lengths[0])
            yield from (
                choice.but("mapping", m) for m in self.options["mapping"] if form.blocklength < 64
            )

    def _climbed(self, start: Outcome, name: str) -> Outcome:
        """Along one choice's values, in both directions, until it gets worse.

        Two subcarriers may be worse than both one and four.
        """
        leader = start
        for side in self._sides(start, name):
            previous = start
            for value in side:
                found = self.moved(previous, name, value) or previous
                if found.promise <= previous.promise and (name, value) != ("subcarriers", 2):
                    break
                leader, previous = most_promising(leader, found), found
        return leader

    def _sides(self, leader: Outcome, name: str) -> tuple[list[Any], list[Any]]:
        """The lower values and the higher ones, from the nearest on."""
        values = sorted(self.options.get(name, ()))
        if not values or (name in OF_BLOCKS and not leader.choice.is_shaped):
            return [], []
        own = leader.choice.value(name)
        return [v for v in values[::-1] if v < own], [v for v in values if v > own]


def _complexity(form: Format) -> tuple[bool, int]:
    return form.shaper != "uniform", form.order
