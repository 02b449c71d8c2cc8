"""Simulation jobs. One serves all the distances, powers and receivers of a signal on a link."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from megn_lib.kinds import SymbolsRecipe
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link, require_launch_power
from megn_lib.link.span import Span
from megn_lib.simulation.result import Probe
from megn_lib.simulation.workload import forecast
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.planning.kernel_jobs import link_label
from megn_lib.study.planning.keys import at_key
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.simulated_points import SimulatedPoint, simulated_points
from megn_lib.study.planning.sweep import Setting, Sweep
from megn_lib.study.stages.comparison import ComparisonSpec, Run
from megn_lib.study.stages.simulation import SimulationSpec

NOISE_ONLY: dict[str, Any] = {
    "extra_loss_db": Span.extra_loss_db,
    "noise_figure_db": Span.noise_figure_db,
}
"""What a simulation without ASE does not see, and so is shared across."""


def plan_comparison(config: Config, sweep: Sweep, jobs: ModelJobs) -> dict[str, str]:
    """The simulations, and the job that sets the models beside them."""
    if not (points := simulated_points(config, sweep)):
        return {}
    paths: dict[str, int] = {}
    results: dict[SimulatedPoint, tuple[int, int]] = {}
    for group in _propagations(points):
        settings, first = [point.setting for point in group], group[0]
        path, rows = simulation_job(jobs, config.simulation, settings, first.signal, first.ase)
        table = paths.setdefault(path, len(paths))
        results |= {point: (table, row) for point, row in zip(group, rows, strict=True)}

    by_setup = sorted(points, key=lambda point: sweep.place_of[point.setting.setup])
    simulated = Sweep(
        list(dict.fromkeys(point.setting for point in by_setup)),
        list(dict.fromkeys(point.signal for point in points)),
    )
    model, inputs, _ = jobs.evaluation(simulated.settings, simulated.signals)
    place_of = simulated.place_of
    runs = [
        Run(p.point, p.power, p.ase, *results[p], place_of[p.setting], place_of[p.signal])
        for p in points
    ]
    return jobs.builder.published(
        ComparisonSpec(sweep.points, runs, model),
        inputs | {"simulations": list(paths)},
        {name: f"tables/{name}.parquet" for name in ("simulated", "comparison", "errors")},
        **jobs.cost(simulated.settings, simulated.signals),
    )


def _propagations(points: list[SimulatedPoint]) -> list[list[SimulatedPoint]]:
    """The points that can share a job, since their links are beginnings of one another."""
    links = {(p.setting.setup, p.ase): p.setting.setup.link for p in points}
    links = {(setup, ase): _as_simulated(link, ase) for (setup, ase), link in links.items()}
    lengths = {len(link.spans) for link in links.values()}
    longest: dict[tuple[Link, tuple[Slot, ...]], Link] = {}
    for (setup, _), link in sorted(links.items(), key=lambda item: len(item[1].spans)):
        longest |= {(link.first(spans), setup.slots): link for spans in lengths}
    groups = defaultdict(list)
    for point in points:
        setup = point.setting.setup
        link = longest[links[setup, point.ase], setup.slots]
        groups[link, setup.slots, point.signal, point.ase].append(point)
    return list(groups.values())


def _as_simulated(link: Link, ase: bool) -> Link:
    return link if ase else replace(link, spans=[replace(s, **NOISE_ONLY) for s in link.spans])


def simulation_job(
    jobs: ModelJobs,
    section: SimulationConfig,
    settings: Sequence[Setting],
    swept: SweptSignal,
    ase: bool,
) -> tuple[str, list[int]]:
    """The job's table, and each setting's row in it."""
    setup = max((setting.setup for setting in settings), key=lambda setup: len(setup.link.spans))
    link, signals = _as_simulated(setup.link, ase), [own or swept for own in setup.carried]
    with at_key("simulation"):
        wanted = [_probe(setting, ase) for setting in settings]
        probes = tuple(sorted(set(wanted), key=repr))
        cost = forecast(
            link,
            setup.slots,
            setup.under_test,
            probes,
            section.precision,
            periods=[signal.period_symbols for signal in signals],
            recorded=any(isinstance(signal.recipe, SymbolsRecipe) for signal in signals),
            step_refinement=section.step_refinement,
            estimator=section.estimator,
        )
    spec = SimulationSpec(
        link=link,
        slots=setup.slots,
        signals=tuple(map(jobs.portable, signals)),
        under_test=setup.under_test,
        probes=probes,
        ase=ase,
        precision=section.precision,
        seed=section.seed,
        step_refinement=section.step_refinement,
        estimator=section.estimator,
    )
    job = jobs.builder.stored(
        spec,
        f"{link_label(link, len(signals))}_{swept.file_label}{'_ase' * ase}",
        seconds=cost.seconds,
        megabytes=cost.megabytes + sum(signal.reading_megabytes for signal in set(signals)),
    )
    rows = {probe: row for row, probe in enumerate(probes)}
    return job["table"], [rows[probe] for probe in wanted]


def _probe(setting: Setting, ase: bool) -> Probe:
    assert setting.launch_power_dbm is not None
    require_launch_power(setting.launch_power_dbm)
    receiver = setting.receiver if ase else replace(setting.receiver, transceiver_snr_db=None)
    spans = len(setting.setup.link.spans)
    return Probe(spans=spans, launch_power_dbm=setting.launch_power_dbm, **vars(receiver))
