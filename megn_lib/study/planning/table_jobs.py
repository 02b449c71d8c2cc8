"""The jobs behind the tables of model results."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from megn_lib.kinds import BlockRecipe, MatchedRecipe
from megn_lib.link.link import Link
from megn_lib.study.config.schema import Config
from megn_lib.study.plan import LONG_SECONDS
from megn_lib.study.planning.kernel_jobs import link_label
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.sweep import Sweep
from megn_lib.study.stages.gather import TablesSpec, Tile
from megn_lib.study.stages.memory import MemoryCase, MemorySpec
from megn_lib.study.stages.model import inputs_of

PARTS = ("eta", "psd")
POINTS_PER_JOB = 10_000
"""Enough to outweigh a job's start, and few enough to keep it small and all cores busy."""
SIGNALS_PER_JOB = 250
MOST_LIMITS = 200
"""The limit of energy shaping costs as much as fifty points, so a larger sweep goes without."""
T = TypeVar("T")


def plan_tables(config: Config, sweep: Sweep, jobs: ModelJobs) -> None:
    every_channel, place_of = config.wdm.every_channel, sweep.place_of
    recipes = [signal.recipe for signal in sweep.signals]
    has_memory = any(r.is_a_sequence or isinstance(r, BlockRecipe | MatchedRecipe) for r in recipes)
    has_limit, tiles, stored = has_memory and len(sweep.settings) <= MOST_LIMITS, [], []
    for part in _tiles(sweep, jobs, every_channel):
        spec, cost = jobs.evaluation(part, every_channel)
        if has_limit and sweep.baseline in part.signals:
            spec = replace(spec, limited=part.signals.index(sweep.baseline))
            cost["seconds"] += 0.05 * len(part.settings)
        first = part.settings[0]
        label = link_label(first.system.link, len(first.system.slots))
        label = "long_" * (cost["seconds"] > LONG_SECONDS) + label
        stored.append(jobs.builder.stored("models", label, spec, spec.inputs, PARTS, **cost))
        places = [place_of[s] for s in part.settings], [place_of[s] for s in part.carried]
        tiles.append(Tile(*places, place_of[sweep.baseline_of(first)]))

    points = len(sweep.settings) * len(sweep.signals)
    jobs.builder.publish(
        "tables",
        TablesSpec(sweep.points, tiles),
        {name: [outputs[name] for outputs in stored] for name in PARTS},
        ["eta", "baseline", "psd", "signals", *["channels"] * every_channel],
        seconds=10 + 1e-3 * points,
        megabytes=200 + 0.03 * min(points, 2 * POINTS_PER_JOB),
    )


def _tiles(sweep: Sweep, jobs: ModelJobs, every_channel: bool) -> Iterator[Sweep]:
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
                yield Sweep(settings, some_signals)


def _pieces(items: list[T], most: int) -> list[list[T]]:
    """As few pieces as will do, all of about the same size."""
    count = -(-len(items) // max(most, 1))
    return [items[i * len(items) // count : (i + 1) * len(items) // count] for i in range(count)]


def plan_memory(config: Config, sweep: Sweep, jobs: ModelJobs) -> None:
    first: dict[Link, int] = {}
    for place, setting in enumerate(sweep.settings):
        first.setdefault(setting.system.link, place)
    cases = [MemoryCase(place, *jobs.kernels.paper(link)) for link, place in first.items()]
    signals, pairs = tuple(map(jobs.source, sweep.signals)), len(first) * len(sweep.signals)
    inputs = inputs_of((case.kernels for case in cases), signals)
    model = config.model
    jobs.builder.publish(
        "memory",
        MemorySpec(sweep.points, cases, signals, model.memory, model.memory_tolerance),
        inputs,
        ["memory", "memory_needed"],
        seconds=10 + len(inputs["kernels"]) + 1e-3 * pairs,
        megabytes=200 + max(map(jobs.kernels.megabytes, first)) + 2e-3 * pairs,
    )
