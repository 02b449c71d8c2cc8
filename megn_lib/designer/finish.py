"""From the most promising design to one that can be built: whole bits, and nothing needless."""

from collections.abc import Iterator
from dataclasses import replace

from megn_lib.designer.formats import DB_PER_BIT, Format
from megn_lib.designer.search import FORMAT_SLACK_DB, Search, most_promising
from megn_lib.designer.trials import Choice, Outcome, Score, data_gbd

NEGLIGIBLE = 0.002
"""The share of the rate that a simpler design may lose. Whole bits may lose half as much."""
MOST_ROUNDINGS = 12
SHORT_BLOCK = 64
"""Below it a bit is worth so much that another mapping may round better."""


def simplest(search: Search, leader: Outcome) -> Outcome:
    """Plain QAM, a low order, few subcarriers and a short block, where they cost little."""
    trials, winner = search.trials, (best := rounded(search, leader))
    bar = _bar(search, best, best.score, NEGLIGIBLE)

    def passing(found: Outcome | None) -> Outcome | None:
        found = rounded(search, found, bar) if found and _meets(found.promise, bar) else None
        return found if found and _meets(found.score, bar) else None

    if form := best.choice.form:
        for rival in sorted(search.formats(form, data_gbd(best.system)), key=_complexity):
            if _complexity(rival) >= _complexity(form):
                break
            has_hope = _meets(trials.estimate(rival, best, FORMAT_SLACK_DB).promise, bar)
            if found := has_hope and passing(trials.solved(replace(best.choice, form=rival), best)):
                winner = found
                break
    for name in ("subcarriers", "blocklength"):
        for value in search.sides(winner, name)[0]:
            if not (found := passing(search.moved(winner, name, value))):
                break
            winner = min(winner, found, key=lambda outcome: outcome.choice.value(name))
    return winner if winner is leader else max(search.retuned(winner), winner, key=_score)


def rounded(search: Search, start: Outcome, bar: Score | None = None) -> Outcome:
    """A block holds whole bits, so one of another length may waste less of the margin.

    The most promising are tried first, until one meets the `bar`, or else the highest promise.
    """
    best, waiting, seen = start, [start], {start.choice}
    while waiting and len(seen) < MOST_ROUNDINGS:
        waiting.remove(near := most_promising(*waiting))
        for choice in (one for one in _neighbours(search, near.choice) if one not in seen):
            if _meets(best.score, bar or _bar(search, near, near.promise, NEGLIGIBLE / 2)):
                return best
            if bar and not _meets(near.promise, bar):
                return best
            seen.add(choice)
            if found := search.trials.solved(choice, near):
                best = max(best, found, key=_score)
                waiting.append(found)
    return best


def _bar(search: Search, outcome: Outcome, score: Score, within: float) -> Score:
    """A surplus of margin counts as the rate it could carry, unless whole bits left it over."""
    wanted_db = search.trials.goal.margin_db
    margin_db = score.margin_db - within * outcome.net_bits * DB_PER_BIT / 2
    if score.margin_db >= wanted_db:
        is_left_over = outcome.promise.rate_gbps > outcome.score.rate_gbps
        margin_db = wanted_db if is_left_over else max(margin_db, wanted_db)
    return Score(score.works, (1 - within) * score.rate_gbps, margin_db)


def _meets(score: Score, bar: Score) -> bool:
    return all(own >= needed for own, needed in zip(score, bar, strict=True))


def _neighbours(search: Search, choice: Choice) -> Iterator[Choice]:
    if not (choice.form and choice.is_shaped):
        return
    own, (longest, *others) = choice.form.blocklength, search.options["blocklength"]
    lengths = [n for n in (4 * ((own - 1) // 4), own + 4) if others and 0 < n <= longest]
    yield from (choice.but("blocklength", n) for n in lengths)
    yield from (choice.but("mapping", m) for m in search.options["mapping"] if own < SHORT_BLOCK)


def _complexity(form: Format) -> tuple[bool, int]:
    return form.shaper != "uniform", form.order


def _score(outcome: Outcome) -> Score:
    return outcome.score
