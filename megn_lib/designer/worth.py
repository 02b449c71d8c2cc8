"""What each choice gains over the best design without it."""

from collections.abc import Iterator
from dataclasses import replace

from megn_lib.designer.finish import SHORT_BLOCK, rounded
from megn_lib.designer.result import Worth
from megn_lib.designer.search import OF_BLOCKS, OF_CARRIERS, Search
from megn_lib.designer.trials import Outcome


def worth_of(search: Search, winner: Outcome) -> dict[str, Worth]:
    return {
        name: worth_over(winner, other, other.choice.value(name))
        for name, other in _rivals(search, winner)
        if other and other.net_rate_gbps
    }


def worth_over(winner: Outcome, other: Outcome, instead: object) -> Worth:
    gains = winner.net_rate_gbps - other.net_rate_gbps, winner.margin_db - other.margin_db
    return Worth(instead, *gains, winner.point.snr_db() - other.point.snr_db())


def _rivals(search: Search, winner: Outcome) -> Iterator[tuple[str, Outcome | None]]:
    """With the plainest other value of a choice, or else the best other one."""
    choice = winner.choice
    for name, values in search.options.items():
        others = [value for value in values if value != choice.value(name)]
        if not others or name == "phase_window" or (name in OF_BLOCKS and not choice.is_shaped):
            continue
        if name == "symbol_rate_gbd":
            others.sort(key=lambda gbd: abs(gbd - 0.9 * choice.value(name)))
        if name != "order" and (name != "shaper" or "uniform" in others):
            others = others[:1]
        without = replace(search, options={**search.options, name: others})
        if name in ("order", "shaper"):
            found = without.best_format(choice, winner)
            if found and name == "shaper":
                found = search.retuned(found)
        elif (found := without.moved(winner, name, others[0])) and name in OF_CARRIERS:
            found = without.improved(search.retuned(found), OF_BLOCKS)
        yield name, found and _finished(without, found, winner)

    changes: dict[str, float] = {}
    if choice.phase_window and not search.trials.system.transceiver.phase_recovery.window:
        changes["phase_window"] = 2 * choice.phase_window
    if choice.launch_power_dbm is not None:
        changes["launch_power_dbm"] = round(choice.launch_power_dbm - 1, 2)
    for name, value in changes.items():
        found = search.moved(winner, name, value)
        yield name, found and _finished(search, found, winner)


def _finished(search: Search, rival: Outcome, winner: Outcome) -> Outcome:
    """Among long blocks some length nearby keeps the promise, so there is no need to find it."""
    form, goal = rival.choice.form, search.trials.goal
    is_long = form and form.blocklength >= SHORT_BLOCK and len(search.options["blocklength"]) > 1
    if not is_long or rival.promise > winner.score:
        return rounded(search, rival)
    if rival.promise.rate_gbps <= rival.score.rate_gbps:
        return rival
    return replace(rival, net_rate_gbps=rival.promise.rate_gbps, margin_db=goal.margin_db)
