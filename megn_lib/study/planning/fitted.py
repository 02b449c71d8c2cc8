"""The `fit` section: the config with the fitted values in place of the given ones."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from megn_lib.errors import InputError, at_key
from megn_lib.study.columns import steps_of
from megn_lib.study.config.schema import Config
from megn_lib.study.config.sections import LinkConfig, ReceiverConfig, SweepEntry
from megn_lib.study.planning.links import SPAN_FIELDS
from megn_lib.study.planning.resolve import resolve_sweep

if TYPE_CHECKING:
    from megn_lib.fitting.result import Fit


def fitted_config(config: Config, folder: Path) -> tuple[Config, "Fit | None"]:
    if not (section := config.fit):
        return config, None
    from megn_lib.fitting.config import link_section
    from megn_lib.fitting.fit import Bench
    from megn_lib.fitting.measured import read_measured
    from megn_lib.fitting.variables import value_of

    with at_key("fit"):
        path = folder / Path(section.measurements).expanduser()
        measured = read_measured(path, section.columns, section.where)
        entries = [entry.given for entry in config.sweep]
        values = {key: found for entry in entries for key, found in entry.items()}
        held = {k for k, v in values.items() if len(v) == 1 and all(e.get(k) == v for e in entries)}
        if unknown := sorted(values.keys() - held - {*measured.settings, *section.at}):
            raise InputError(
                f"the sweep varies {unknown[0]}, and the measurements have no such column; say "
                f"where they were taken, as in `at: {{{unknown[0]}: {values[unknown[0]][0]}}}`"
            )
        point: dict[str, Any] = {key: values[key][0] for key in held} | section.at
        if "spans" in point:  # the fitted link keeps its whole route
            counts: list[float] = [int(point.pop("spans"))] * len(measured.values)
            measured = replace(measured, settings={"spans": counts} | measured.settings)
        try:
            entry = SweepEntry(**point)
        except ValueError:
            raise InputError(
                f"got {section.at}; allowed are keys and values of a sweep", "at"
            ) from None
        one = resolve_sweep(config.model_copy(update={"sweep": [entry]}), folder)
        system = one.settings[0].system.carrying(one.signals[0])
        result = Bench(system.map_signals(lambda signal: signal.located.build()), measured).fit(
            section.free
        )
        if swept := sorted(result.fitted.keys() & values.keys() - held):
            raise InputError(f"the sweep varies {swept[0]}, which would replace the fit's", "free")

    fitted = {name: value_of(result.system, name) for name in result.fitted}
    paths = {key for key in config.sweep[0].paths if steps_of(key)[0] == "link"}
    in_link = held & {*SPAN_FIELDS, *LinkConfig.model_fields, *paths}
    in_receiver = fitted.keys() & ReceiverConfig.model_fields.keys()
    in_sweep: dict[str, Any] = {
        name: fitted[name] for name in fitted.keys() & {"launch_power_dbm", "spacing_ghz"}
    }
    update = {
        "link": LinkConfig(**link_section(result.system.link)),
        "receiver": config.receiver.model_copy(update={name: fitted[name] for name in in_receiver}),
        "sweep": [
            SweepEntry(**{k: v for k, v in e.items() if k not in in_link | in_receiver} | in_sweep)
            for e in entries
        ],
    }
    return config.model_copy(update=update), result
