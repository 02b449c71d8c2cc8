"""The `fit` section: the config with the fitted values in place of the given ones."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError, at_key
from megn_lib.fitting.fit import Bench
from megn_lib.fitting.measured import read_measured
from megn_lib.fitting.result import Fit
from megn_lib.fitting.variables import OWNERS, POWER_OFFSET, value_of
from megn_lib.networks.writer import line_keys
from megn_lib.study.columns import steps_of
from megn_lib.study.config.schema import Config
from megn_lib.study.config.sections import LinkConfig, SweepEntry
from megn_lib.study.planning.links import SPAN_FIELDS
from megn_lib.study.planning.resolve import resolve_sweep


def fitted_config(config: Config, folder: Path) -> tuple[Config, Fit | None]:
    """The fitted line replaces the link's, and the other fitted values join the sweep."""
    if not (section := config.fit):
        return config, None
    entries = [entry.given for entry in config.sweep]
    values = {key: found for entry in entries for key, found in entry.items()}
    held = {k for k, v in values.items() if len(v) == 1 and all(e.get(k) == v for e in entries)}
    with at_key("fit"):
        path = folder / Path(section.measurements).expanduser()
        measured = read_measured(path, section.columns, section.where)
        if unknown := sorted(values.keys() - held - {*measured.settings, *section.at}):
            raise InputError(
                f"the sweep varies {unknown[0]}, and the measurements have no such column; say "
                f"where they were taken, as in `at: {{{unknown[0]}: {values[unknown[0]][0]}}}`"
            )
        point: dict[str, Any] = {key: values[key] for key in held} | section.at
        try:
            entry = SweepEntry(**point)
        except ValueError:
            raise InputError("allowed are a sweep's keys, each with one value", "at") from None
        if counts := entry.given.get("spans"):  # the fitted link keeps its whole route
            settings = {"spans": counts * len(measured.values)} | measured.settings
            measured = replace(measured, settings=settings)
            entry = entry.model_copy(update={"spans": None})
        one = resolve_sweep(config.model_copy(update={"sweep": [entry]}), folder)
        system = one.settings[0].system.carrying(one.signals[0])
        result = Bench(system.map_signals(lambda s: s.located.build()), measured).fit(section.free)
        if swept := sorted(result.fitted.keys() & values.keys() - held):
            raise InputError(f"the sweep varies {swept[0]}, which would replace the fit's", "free")

    paths = (key for key in config.sweep[0].paths if steps_of(key)[0] == "link")
    in_line = held & {*SPAN_FIELDS, *paths}
    names = [name for name in result.fitted if name not in (*OWNERS, POWER_OFFSET.name)]
    others = {name: value_of(result.system, name) for name in names}
    kept: list[Any] = [{k: v for k, v in e.items() if k not in in_line} | others for e in entries]
    line = line_keys(result.system.link, as_route=bool(one.settings[0].section.route))
    of_link = config.link.model_dump(exclude_unset=True, exclude={"route", "end_roadm"})
    link = LinkConfig(**of_link | line)
    sweep = [SweepEntry(**entry) for entry in kept]
    return config.model_copy(update={"link": link, "sweep": sweep}), result
