"""From a config to its sweep."""

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from megn_lib.datasheets import read_back_to_back
from megn_lib.errors import Caveat, InputError, at_key, require_integer, warn
from megn_lib.kernels.cost import require_affordable_band
from megn_lib.link.comb import CHANNEL_PARAMETERS, Comb, Placement, slots_of
from megn_lib.link.transceiver import Transceiver
from megn_lib.parameters import fields_from, parameters_of, with_values
from megn_lib.study.columns import CONDITION_COLUMNS, PARAMETERS, SETUP_COLUMNS
from megn_lib.study.config.paths import in_its_mode, path_labels, with_paths
from megn_lib.study.config.schema import Config, WdmConfig
from megn_lib.study.config.types import combinations
from megn_lib.study.planning.links import build_link, check_link_section
from megn_lib.study.planning.signals import SweptSignal, expand, resolve_signals
from megn_lib.study.planning.sweep import Setting, Sweep
from megn_lib.system import System

MAX_POINTS = 200_000
MAX_SETUPS = 10_000
"""Each link with its channels is planned by itself, and most need kernels of their own."""
POWER = "launch_power_dbm"
Condition = tuple[Transceiver, float | None]
ChannelPlan = list[tuple[Placement, SweptSignal | None]]


def resolve_sweep(config: Config, folder: Path) -> Sweep:
    """`folder` is where the config's paths start."""
    entries = [_with_defaults(config, entry.given) for entry in config.sweep]
    _require_few_points(config, entries)
    check_link_section(config.link)
    with at_key("receiver"):
        for described in parameters_of(Transceiver):
            described.check(getattr(config.receiver, described.name))
    plan = _channel_plan(config.wdm, folder)
    paths = list(dict.fromkeys(key for entry in config.sweep for key in entry.paths))

    setups: dict[tuple[Any, ...], Setting] = {}
    settings: dict[tuple[Any, ...], Setting] = {}
    sent: dict[str, tuple[SweptSignal, ...]] = {}
    keys = frozenset(key for values in entries for key in values)
    for index, entry in enumerate(config.sweep):
        key, given = f"sweep[{index}]", entry.given
        _check_entry(given, key, config.wdm)
        for nested in _combinations(entry.paths, paths):
            with at_key(key) if nested else nullcontext():
                own = in_its_mode(with_paths(config, nested, folder), folder)
                check_link_section(own.link)
            labels = path_labels(own, paths, nested)
            if (text := repr(own.signals)) not in sent:
                sent[text] = tuple(resolve_signals(own.signals, folder))
            for new, conditions in _setups(own, given, key, folder):
                labelled = new.setup_labels | labels
                new = replace(new, setup=len(setups), setup_labels=labelled, signals=sent[text])
                setup = setups.setdefault((new.system.link, *labelled.values()), new)
                for transceiver, dbm in conditions:
                    is_swept = POWER in given and dbm is not None
                    if (place := (setup.setup, transceiver, dbm)) not in settings or is_swept:
                        at = replace(setup.system, transceiver=transceiver, launch_power_dbm=dbm)
                        settings[place] = replace(setup, system=at, power_is_swept=is_swept)

    signals = dict.fromkeys(signal for some in sent.values() for signal in some)
    sweep = Sweep(list(settings.values()), list(signals), keys)
    warn(*(Caveat("no_effect", text) for text in _without_effect(sweep, plan)))
    return sweep


def _without_effect(sweep: Sweep, plan: ChannelPlan) -> Iterator[str]:
    if "spacing_ghz" in sweep.swept and all(len(s.system.slots) == 1 for s in sweep.setups):
        yield "the sweep's spacing_ghz changes nothing, since there is one channel; set `channels`"
    for key in ("symbol_rate_gbd", "roll_off", *(p.name for p in CHANNEL_PARAMETERS)):
        if key in sweep.swept and plan and all(getattr(p, key) is not None for p, _ in plan):
            yield f"the sweep's {key} changes nothing, since each channel of wdm.plan has its own"


def _with_defaults(config: Config, given: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """An entry's values, and those that `wdm`, `receiver` and `model` stand in with."""
    fixed = dict(config.wdm) | dict(config.receiver) | {POWER: config.model.launch_power_dbm}
    defaults = {key: [value] for key, value in fixed.items() if key in PARAMETERS}
    return defaults | {"channels": sorted(config.wdm.channels)} | given


def _combinations(values: dict[str, list[Any]], columns: Sequence[str]) -> Iterator[dict[str, Any]]:
    return combinations({column: values[column] for column in columns if column in values})


def _require_few_points(config: Config, entries: list[dict[str, list[Any]]]) -> None:
    def count(families: list[dict[str, list[Any]]]) -> int:
        return sum(math.prod(map(len, values.values())) for values in families)

    if (points := count(entries) * count([e.numbers for e in config.signals])) > MAX_POINTS:
        raise InputError(
            f"the sweep has {points:,} points; the limit is {MAX_POINTS:,}, so split it"
        )
    setups = count([{c: one[c] for c in one if c not in CONDITION_COLUMNS} for one in entries])
    if setups > MAX_SETUPS:
        raise InputError(
            f"the sweep has {setups:,} links; the limit is {MAX_SETUPS:,}, so split it. Powers, "
            "receivers and signals do not count"
        )


def _check_entry(given: dict[str, list[Any]], key: str, wdm: WdmConfig) -> None:
    for name in given.keys() & PARAMETERS.keys():
        try:
            for value in given[name]:
                PARAMETERS[name].check(value)
        except InputError as error:
            raise InputError(f"{key}.{name}: {error.problem}") from None
    if wdm.plan and (of_combs := sorted(given.keys() & {"channels", "spacing_ghz"})):
        raise InputError(f"{key}.{of_combs[0]}: wdm.plan fixes the channels; give one or the other")


def _channel_plan(config: WdmConfig, folder: Path) -> ChannelPlan:
    plan: ChannelPlan = []
    for index, channel in enumerate(config.plan or []):
        key = f"wdm.plan[{index}]"
        with at_key(key):
            place = Placement(**fields_from(Placement, channel.given))
        own = expand(channel.signal, folder, f"{key}.signal") if channel.signal else []
        if any(signal.recipe.kind == "matched" for signal in own):
            raise InputError(f"{key}.signal: only `signals` are matched; take the kind `feedback`")
        if len(own) > 1:
            raise InputError(f"{key}.signal: a channel takes one value of each of a signal's keys")
        plan.append((place, own[0] if own else None))
    return plan


def _setups(
    config: Config, given: dict[str, list[Any]], key: str, folder: Path
) -> Iterator[tuple[Setting, list[Condition]]]:
    """Of one entry of the sweep, with its paths' values already in `config`."""
    values, plan = _with_defaults(config, given), _channel_plan(config.wdm, folder)
    blamed = key if given.keys() & {*CONDITION_COLUMNS} - {POWER} else "receiver"
    conditions: dict[float, list[Condition]] = {}
    for swept in _combinations(values, SETUP_COLUMNS):
        system = (setup := _setup(config, swept, plan, key, given)).system
        if (rate := system.slot.symbol_rate_gbd) not in conditions:
            if isinstance(table := config.receiver.back_to_back, str):
                with at_key("receiver.back_to_back"):  # it may have a curve for each symbol rate
                    table = list(read_back_to_back(folder / Path(table).expanduser(), rate))
            with at_key(blamed):
                conditions[rate] = [
                    (system.with_values(**one, back_to_back=table).transceiver, one[POWER])
                    for one in _combinations(values, CONDITION_COLUMNS)
                ]
        yield setup, conditions[rate]


def _setup(
    config: Config, swept: dict[str, Any], plan: ChannelPlan, key: str, given: dict[str, Any]
) -> Setting:
    with at_key(key):
        link, labels = build_link(config.link, swept)
    with at_key(key if given.keys() & {"channels", "spacing_ghz"} else "wdm"):
        labels["spacing_ghz"] = None if plan else swept["spacing_ghz"]
        offsets = [] if plan else Comb(**fields_from(Comb, swept)).offsets_ghz
        places, carried = zip(
            *plan or [(Placement(offset_ghz=f), None) for f in offsets], strict=True
        )
        of_all = {p.name: swept[p.name] for p in CHANNEL_PARAMETERS}
        unset = [{k: v for k, v in of_all.items() if getattr(place, k) is None} for place in places]
        slots = slots_of(link, map(with_values, places, unset))
    with at_key("wdm"):
        if config.wdm.under_test is not None:
            require_integer("under_test", config.wdm.under_test, 0, len(slots) - 1)
        system = System(link=link, slots=slots, signals=carried)
        system = system.with_values(channel=config.wdm.under_test)
        if carried[under_test := system.under_test] is not None:
            raise InputError(
                f"channel {under_test} is under test, so it carries `signals` and takes no "
                "`signal` of its own"
            )
        among = range(len(slots)) if config.wdm.every_channel else [under_test]
        require_affordable_band(link, slots, among)
    labels |= of_all | {"channels": len(slots)}
    return Setting(system, 0, {c: labels[c] for c in SETUP_COLUMNS}, swept, config.link)
