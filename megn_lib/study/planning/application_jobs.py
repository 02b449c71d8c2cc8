"""The jobs of the `design` and `selection` sections."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from megn_lib.errors import InputError
from megn_lib.kinds import IidRecipe
from megn_lib.study.config.schema import Config, SelectionConfig
from megn_lib.study.planning.kernel_jobs import link_label
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.sweep import Sweep
from megn_lib.study.stages.applications import RowSpec, RowsSpec

Row = tuple[int, int, dict[str, Any]]
"""A setting, a signal, and the options of its job."""


def plan_applications(config: Config, sweep: Sweep, jobs: ModelJobs) -> None:
    if config.design:
        if any(setting.system.transceiver.code_rate is None for setting in sweep.settings):
            raise InputError("design: it needs the FEC code's rate, as receiver.code_rate")
        _plan_rows("design", list(_designs(config, sweep)), sweep, jobs)
    if section := config.selection:
        rows = product(range(len(sweep.settings)), _shapers(section, sweep), _selections(section))
        _plan_rows("selection", list(rows), sweep, jobs)


def _plan_rows(table: str, rows: list[Row], sweep: Sweep, jobs: ModelJobs) -> None:
    paths = []
    for setting, signal, options in rows:
        system = sweep.settings[setting].system
        is_open = table == "design" and not options.get("keep_signal")
        swept = IidRecipe() if is_open else jobs.portable(sweep.signals[signal])
        recipes = system.map_signals(lambda own: own and jobs.portable(own)).carrying(swept)
        spans, channels = len(system.link.spans), len(system.slots)
        seconds = 60 + 4 * channels + options.get("candidates", 0) * spans
        label, spec = link_label(system.link, channels), RowSpec(recipes, options)
        job = jobs.builder.stored(f"{table}s", label, spec, seconds=seconds, megabytes=600)
        paths.append(job["table"])
    places = [row[:2] for row in rows]
    jobs.builder.publish(table, RowsSpec(sweep.points, places), {"rows": paths}, [table])


def _designs(config: Config, sweep: Sweep) -> Iterator[Row]:
    """A mode, or a datasheet, comes with its signal."""
    options = config.design.model_dump(exclude_none=True) if config.design else {}
    for index, setting in enumerate(sweep.settings):
        if config.receiver.modes or setting.has_datasheet:
            mode = str(setting.labels.get("mode") or config.receiver.mode or "")  # it may be 400
            kept = {"keep_signal": True} | ({"mode": mode} if config.receiver.modes else {})
            yield index, sweep.signals.index(setting.signals[0]), options | kept
        else:
            yield index, 0, options


def _shapers(config: SelectionConfig, sweep: Sweep) -> list[int]:
    """The places of the signals to select from."""
    names = list(dict.fromkeys(signal.name for signal in sweep.signals))
    if unknown := [name for name in config.signals or () if name not in names]:
        raise InputError(f"selection.signals: got {unknown[0]!r}; allowed are {', '.join(names)}")
    places = [n for n, one in enumerate(sweep.signals) if one.name in (config.signals or names)]
    for signal in (sweep.signals[place] for place in places):
        if signal.recipe.kind in ("symbols", "matched", "feedback"):
            raise InputError(
                f"selection: it draws blocks from a shaper, and {signal.name} is one endless "
                "sequence or a file of symbols; name the others in selection.signals"
            )
    return places


def _selections(config: SelectionConfig) -> Iterator[dict[str, Any]]:
    """Each number of candidates at the first block length, and each length at the first number."""
    pairs = [(config.block[0], n) for n in config.candidates]
    pairs += [(block, config.candidates[0]) for block in config.block[1:]]
    for metric, (block, candidates) in product(config.metric, pairs):
        shared = {"metric": metric, "block": block, "candidates": candidates}
        shared |= {"count": config.count, "seed": config.seed}
        windows = [{"edi_window": window} for window in config.edi_window]
        yield from (shared | window for window in (windows if metric == "edi" else [{}]))
