"""Which points are simulated, and at which launch powers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches

from megn_lib.errors import InputError, warn
from megn_lib.study.columns import LABEL_COLUMNS, SIGNAL_COLUMNS, SWEPT, Labels, Value
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.planning.keys import at_key
from megn_lib.study.planning.launch_power import draft_optimum_dbm
from megn_lib.study.planning.links import build_link
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.sweep import Setting, Setup, Sweep

DEFAULT_POWER_ABOVE_OPTIMUM_DB = -15.0


@dataclass(frozen=True)
class SimulatedPoint:
    point: int
    """The sweep's point that it checks, whose own power may be another."""
    setting: Setting
    """At the simulated power."""
    signal: SweptSignal
    power: str
    """How that power was chosen."""
    ase: bool


def simulated_points(config: Config, sweep: Sweep) -> list[SimulatedPoint]:
    section = config.simulation
    if not section.enabled:
        return []
    _name_what_matches_nothing(section, sweep)
    for count in sorted({len(setup.slots) for setup in sweep.setups}):
        if count > section.max_channels:
            warn(f"not simulating {count} channels: that is past simulation.max_channels")

    points = []
    for index, power, dbm in _powers(section, sweep):
        setting = sweep.settings[index]
        labels = setting.labels | {"launch_power_dbm": dbm if power == SWEPT else None}
        chosen = [i for i, s in enumerate(sweep.signals) if _is_chosen(section, labels | s.labels)]
        if not chosen or len(setting.setup.slots) > section.max_channels:
            continue
        if power.startswith("optimum"):
            dbm = round(_optimum_dbm(config, setting.setup) + dbm, 6) + 0.0
        at_power = replace(setting, launch_power_dbm=dbm)
        ase = section.ase is True or section.ase == power
        first = index * len(sweep.signals)
        points += [
            SimulatedPoint(first + i, at_power, sweep.signals[i], power, ase) for i in chosen
        ]
    return points


def _powers(section: SimulationConfig, sweep: Sweep) -> Iterator[tuple[int, str, float]]:
    """A setting's place, a power's name, and that power in dBm or in dB above the optimum."""
    named = section.power_above_optimum_db is not None or bool(section.launch_power_dbm)
    takes_swept = not named if section.swept_powers is None else section.swept_powers
    by_power: dict[object, dict[float | None, int]] = defaultdict(dict)
    for index, setting in enumerate(sweep.settings):
        by_power[setting.setup, setting.receiver][setting.launch_power_dbm] = index

    for places in by_power.values():
        swept = {
            dbm: index
            for dbm, index in places.items()
            if takes_swept and dbm is not None and sweep.settings[index].power_is_swept
        }
        others = [index for dbm, index in places.items() if dbm not in swept]
        nearest = places.get(None, min(others or places.values()))
        by_default = [DEFAULT_POWER_ABOVE_OPTIMUM_DB] if others and not named else []
        for db in sorted(section.power_above_optimum_db or by_default):
            yield nearest, f"optimum {db:+g} dB" if db else "optimum", db
        for dbm in sorted(set(section.launch_power_dbm) - set(swept)):
            yield places.get(dbm, nearest), f"{dbm:+g} dBm", dbm
        for dbm, index in swept.items():
            yield index, SWEPT, dbm


def _optimum_dbm(config: Config, setup: Setup) -> float:
    link = setup.link
    if spans := config.simulation.optimum_spans:
        with at_key("simulation.optimum_spans"):
            link, _ = build_link(config.link, {**setup.swept, "spans": spans})
    return draft_optimum_dbm(link, setup.slots, setup.under_test)


def _is_chosen(section: SimulationConfig, labels: Labels) -> bool:
    """A signal passes a test of a parameter that it lacks, as i.i.d. symbols do a blocklength."""

    def has(column: str, values: list[Value] | list[int] | list[float | str | None]) -> bool:
        return labels[column] in values or (column in SIGNAL_COLUMNS and labels[column] is None)

    return (not section.blocklength or has("blocklength", section.blocklength)) and any(
        all(has(column, values) for column, values in alternative.items())
        for alternative in section.where or [{}]
    )


def _name_what_matches_nothing(section: SimulationConfig, sweep: Sweep) -> None:
    if not any(setting.power_is_swept for setting in sweep.settings):
        for key, is_set in (("swept_powers", section.swept_powers), ("ase", section.ase == SWEPT)):
            if is_set:
                warn(f"simulation.{key} changes nothing, since the sweep gives no launch_power_dbm")
    wanted = [("blocklength", "blocklength", section.blocklength or [])]
    for alternative in section.where or []:
        wanted += [(f"where.{c}", c, values) for c, values in alternative.items()]  # type: ignore[misc]
    for key, column, values in wanted:
        if column not in LABEL_COLUMNS:
            close = get_close_matches(column, LABEL_COLUMNS, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise InputError(
                f"simulation.{key}: unknown key. {hint}Allowed are the sweep's keys, `signal`, "
                "and the keys of signals"
            )
        rows = sweep.signals if column in SIGNAL_COLUMNS else sweep.settings
        present = {row.labels[column] for row in rows} if values else set()
        if column == "launch_power_dbm":
            present.add(None)
        if missing := [value for value in values if value not in present]:
            shown = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in missing)
            warn(f"simulation.{key}: no point of the sweep has {shown}, so that is not simulated")
