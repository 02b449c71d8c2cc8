"""Simulation jobs. One serves all the distances, powers and receivers of a signal on a link."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from megn_lib.errors import at_key
from megn_lib.kinds import SymbolsRecipe
from megn_lib.link.span import Span
from megn_lib.parameters import with_values
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.numerics import Numerics
from megn_lib.simulation.result import Tap
from megn_lib.simulation.workload import affordable_cost
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.planning.kernel_jobs import link_label
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.simulated_points import SimulatedPoint
from megn_lib.study.planning.sweep import Setting, Sweep
from megn_lib.study.stages.comparison import ComparisonSpec, Run
from megn_lib.study.stages.simulation import SimulationSpec
from megn_lib.system import System

NOISE_ONLY: dict[str, Any] = {
    "extra_loss_db": Span.extra_loss_db,
    "noise_figure_db": Span.noise_figure_db,
}
"""What a simulation without ASE does not see, and so is shared across."""
OF_TAPS = dict.fromkeys(("phase_window", "transceiver_snr_db"))


def plan_comparison(
    config: Config, sweep: Sweep, jobs: ModelJobs, points: list[SimulatedPoint]
) -> dict[str, str]:
    """The simulations, and the job that sets the models beside them."""
    if not points:
        return {}
    paths: dict[str, int] = {}
    results: dict[SimulatedPoint, tuple[int, int]] = {}
    for group in _propagations(points):
        settings, first = [point.setting for point in group], group[0]
        path, rows = simulation_job(jobs, config.simulation, settings, first.signal, first.ase)
        table = paths.setdefault(path, len(paths))
        results |= {point: (table, row) for point, row in zip(group, rows, strict=True)}

    by_setup = sorted(points, key=lambda point: point.setting.setup)
    simulated = Sweep(
        list(dict.fromkeys(point.setting for point in by_setup)),
        list(dict.fromkeys(point.signal for point in points)),
    )
    model, inputs, _ = jobs.evaluation(simulated.settings, simulated.signals)
    runs = []
    for p in points:
        own_dbm = sweep.settings[p.point // len(sweep.signals)].system.launch_power_dbm
        place = simulated.place_of[p.setting], simulated.place_of[p.signal]
        runs.append(Run(p.point, own_dbm, p.power, p.ase, *results[p], place))
    return jobs.builder.published(
        ComparisonSpec(sweep.points, runs, model),
        inputs | {"simulations": list(paths)},
        {name: f"tables/{name}.parquet" for name in ("simulated", "comparison", "errors")},
        **jobs.cost(simulated.settings, simulated.signals),
    )


def _propagations(points: list[SimulatedPoint]) -> list[list[SimulatedPoint]]:
    """The points that can share a job, since their links are beginnings of one another."""
    systems = {point: _propagated(point.setting.system, point.ase) for point in points}
    lengths = {len(system.link.spans) for system in systems.values()}
    longest: dict[System, System] = {}
    for system in sorted(set(systems.values()), key=lambda s: (len(s.link.spans), repr(s.link))):
        longest |= {replace(system, link=system.link.first(spans)): system for spans in lengths}
    groups = defaultdict(list)
    for point, system in systems.items():
        groups[longest[system], point.signal, point.ase].append(point)
    return list(groups.values())


def _propagated(system: System, ase: bool) -> System:
    """Without what the taps give, or what changes nothing in the fibre."""
    link = system.link
    if not ase and link.restores_every_channel:
        link = replace(link, spans=[replace(span, **NOISE_ONLY) for span in link.spans])
    transceiver = with_values(system.transceiver, OF_TAPS)
    return replace(system, link=link, transceiver=transceiver, launch_power_dbm=None)


def simulation_job(
    jobs: ModelJobs,
    section: SimulationConfig,
    settings: Sequence[Setting],
    swept: SweptSignal,
    ase: bool,
) -> tuple[str, list[int]]:
    """The job's table, and each setting's row in it."""
    longest = max((setting.system for setting in settings), key=lambda s: len(s.link.spans))
    system = _propagated(longest, ase).carrying(swept)
    with at_key("simulation"):
        wanted = [Tap.at_end(setting.system) for setting in settings]
        wanted = [tap if ase else replace(tap, transceiver_snr_db=None) for tap in wanted]
        taps, baseband = tuple(sorted(set(wanted), key=repr)), Baseband(system)
        periods = tuple(
            None if isinstance(s.recipe, SymbolsRecipe) else s.period_symbols
            for s in baseband.signals
        )
        effort = section.model_dump(include={"step_refinement", "estimator"})
        cost = affordable_cost(
            Numerics(baseband=baseband, periods=periods, **effort), taps, section.precision
        )
    job = jobs.builder.stored(
        SimulationSpec(
            system.map_signals(jobs.portable), taps, ase, section.precision, section.seed, **effort
        ),
        f"{link_label(system.link, len(system.slots))}_{swept.file_label}{'_ase' * ase}",
        seconds=cost.seconds,
        megabytes=cost.megabytes + sum(signal.reading_megabytes for signal in set(system.signals)),
    )
    rows = {tap: row for row, tap in enumerate(taps)}
    return job["table"], [rows[tap] for tap in wanted]
