"""The jobs behind the tables of model results."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from megn_lib.kinds import BlockRecipe, MatchedRecipe
from megn_lib.link.link import Link
from megn_lib.study.config.schema import Config
from megn_lib.study.plan import LONG_SECONDS
from megn_lib.study.planning.kernel_jobs import link_label
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.sweep import Setting, Sweep
from megn_lib.study.stages.gather import TablesSpec, Tile
from megn_lib.study.stages.memory import MemoryCase, MemorySpec

POINTS_PER_JOB = 10_000
"""Enough to outweigh a job's start, and few enough to keep it small and all cores busy."""
SIGNALS_PER_JOB = 250
MOST_LIMITS = 200
"""The limit of energy shaping costs as much as fifty points, so a larger sweep goes without."""
T = TypeVar("T")


def plan_tables(config: Config, sweep: Sweep, jobs: ModelJobs) -> dict[str, str]:
    every_channel, place_of = config.wdm.every_channel, sweep.place_of
    recipes = [signal.recipe for signal in sweep.signals]
    has_memory = any(r.is_a_sequence or isinstance(r, BlockRecipe | MatchedRecipe) for r in recipes)
    has_limit, tiles, stored = has_memory and len(sweep.settings) <= MOST_LIMITS, [], []
    for settings, signals in _tiles(sweep, jobs, every_channel):
        spec, inputs, used = jobs.evaluation(settings, signals, every_channel)
        if has_limit and sweep.baseline in signals:
            spec = replace(spec, limited=used.index(sweep.baseline))
        label = link_label(settings[0].system.link, len(settings[0].system.slots))
        cost = jobs.cost(settings, signals, every_channel)
        cost["seconds"] += 0.05 * len(settings) * (spec.limited is not None)
        label = "long_" * (cost["seconds"] > LONG_SECONDS) + label
        stored.append(jobs.builder.stored(spec, label, inputs, ("eta", "psd"), **cost))
        baseline = place_of[sweep.baseline_of(settings[0])]
        tiles.append(Tile([place_of[s] for s in settings], [place_of[s] for s in used], baseline))

    points = len(sweep.settings) * len(sweep.signals)
    return jobs.builder.published(
        TablesSpec(sweep.points, tiles),
        {part: [outputs[part] for outputs in stored] for part in ("eta", "psd")},
        _in_tables("eta", "baseline", "psd", "signals", *["channels"] * every_channel),
        seconds=10 + 1e-3 * points,
        megabytes=200 + 0.03 * min(points, 2 * POINTS_PER_JOB),
    )


def _tiles(
    sweep: Sweep, jobs: ModelJobs, every_channel: bool
) -> Iterator[tuple[Sequence[Setting], Sequence[SweptSignal]]]:
    """The settings and signals of each `models` job.

    With few signals a job takes the settings that share kernels, so that a new link leaves the
    other jobs as they are. With many it takes some signals on all links, to summarise each once.
    """
    groups = defaultdict(list)
    for setting in sorted(sweep.settings, key=lambda setting: setting.setup):
        kernels = jobs.kernels.of(setting, every_channel), setting.system.slots
        sent = id(setting.signals), setting.has_datasheet
        groups[None if jobs.has_many_signals else kernels, sent].append(setting)
    for group in groups.values():
        signals = list(dict.fromkeys([*group[0].signals, sweep.baseline_of(group[0])]))
        for some_signals in _pieces(signals, SIGNALS_PER_JOB):
            channels = max(len(setting.system.slots) for setting in group) if every_channel else 1
            for settings in _pieces(group, POINTS_PER_JOB // (len(some_signals) * channels)):
                yield settings, some_signals


def _pieces(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """As few pieces as will do, all of about the same size."""
    count = -(-len(items) // max(most, 1))
    return [items[i * len(items) // count : (i + 1) * len(items) // count] for i in range(count)]


def plan_memory(config: Config, sweep: Sweep, jobs: ModelJobs) -> dict[str, str]:
    first: dict[Link, int] = {}
    for place, setting in enumerate(sweep.settings):
        first.setdefault(setting.system.link, place)
    kernels: dict[str, int] = {}
    covariances: dict[str, int] = {}
    cases = []
    for link, place in first.items():
        path, scale = jobs.kernels.paper(link)
        cases.append(MemoryCase(place, kernels.setdefault(path, len(kernels)), scale))
    spec = MemorySpec(
        points=sweep.points,
        cases=cases,
        signals=jobs.sources(sweep.signals, covariances),
        memory=config.model.memory,
        tolerances=config.model.memory_tolerance,
    )
    pairs = len(first) * len(sweep.signals)
    return jobs.builder.published(
        spec,
        {"kernels": list(kernels), "covariances": list(covariances)},
        _in_tables("memory", "memory_needed"),
        seconds=10 + len(kernels) + 1e-3 * pairs,
        megabytes=200 + max(map(jobs.kernels.megabytes, first)) + 2e-3 * pairs,
    )


def _in_tables(*names: str) -> dict[str, str]:
    return {name: f"tables/{name}.parquet" for name in names}
