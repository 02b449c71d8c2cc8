"""Simulation jobs. One serves all the distances, powers and receivers of a signal on a link."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from megn_lib.errors import InputError, at_key
from megn_lib.kinds import MatchedRecipe
from megn_lib.link.span import Span
from megn_lib.model.predict import Predictor
from megn_lib.parameters import with_values
from megn_lib.simulation.baseband import Baseband
from megn_lib.simulation.numerics import Numerics
from megn_lib.simulation.result import Tap
from megn_lib.simulation.workload import affordable_cost
from megn_lib.study.columns import Labels
from megn_lib.study.config.paths import as_label
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.config.types import combinations
from megn_lib.study.planning.builder import MAX_JOBS, PlanBuilder
from megn_lib.study.planning.kernel_jobs import link_label
from megn_lib.study.planning.matching import as_sent
from megn_lib.study.planning.model_jobs import ModelJobs, making_seconds
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.simulated_points import SimulatedPoint
from megn_lib.study.planning.sweep import Setting, Sweep, padded
from megn_lib.study.stages.comparison import ComparisonSpec, Run
from megn_lib.study.stages.model import study_bank
from megn_lib.study.stages.simulation import Receiver, SimulationSpec
from megn_lib.system import System
from megn_lib.user_code import load_function, require_signature, split_function

NOISE_ONLY = {key: getattr(Span, key) for key in ("extra_loss_db", "noise_figure_db")}
"""What a simulation without ASE does not see, and so is shared across."""
OWN_RECEIVER = Receiver()
OF_TAPS = dict.fromkeys(("phase_window", "transceiver_snr_db"))


def plan_comparison(
    config: Config, sweep: Sweep, jobs: ModelJobs, points: list[SimulatedPoint]
) -> None:
    """The simulations, and the job that sets the models beside them."""
    results: dict[tuple[SimulatedPoint, int], tuple[str, int]] = {}
    receivers, labels = zip(*_receivers(config.simulation, jobs.builder), strict=True)
    predictor = Predictor(study_bank(config.model.window, config.model.resolution))
    for group, (index, receiver) in product(_propagations(points), enumerate(receivers)):
        settings, first = [point.setting for point in group], group[0]
        signal = as_sent(first.signal, first.setting.system, predictor)
        path, rows = simulation_job(jobs, config.simulation, settings, signal, first.ase, receiver)
        results |= {(point, index): (path, row) for point, row in zip(group, rows, strict=True)}

    by_setup = sorted(points, key=lambda point: point.setting.setup)
    simulated = Sweep(
        list(dict.fromkeys(point.setting for point in by_setup)),
        list(dict.fromkeys(point.signal for point in points)),
    )
    model, cost = jobs.evaluation(simulated)
    runs = []
    for p, index in product(points, range(len(receivers))):
        own_dbm = sweep.settings[p.point // len(sweep.signals)].system.launch_power_dbm
        place = simulated.place_of[p.setting], simulated.place_of[p.signal]
        runs.append(Run(p.point, own_dbm, p.power, p.ase, *results[p, index], place, index))
    spec = ComparisonSpec(sweep.points, runs, model, padded(labels))
    inputs = model.inputs | {"simulations": list(dict.fromkeys(p for p, _ in results.values()))}
    jobs.builder.publish("comparison", spec, inputs, ["simulated", "comparison", "errors"], **cost)


def _receivers(
    section: SimulationConfig, builder: PlanBuilder
) -> Iterator[tuple[Receiver, Labels]]:
    """megn's own, and then those to compare with it. Each comes with its columns."""
    yield OWN_RECEIVER, {}
    if not (section.receiver or section.phase_recovery):
        yield Receiver(phase_recovery=False), {"receiver": "no phase recovery"}
    for index, dsp in enumerate(section.receiver):
        if math.prod(map(len, dsp.parameters.values())) > MAX_JOBS:
            raise InputError(f"simulation.receiver[{index}] has over {MAX_JOBS:,} combinations")
        with at_key(f"simulation.receiver[{index}]"):
            file, name = split_function(dsp.function)
            function = load_function(f"{builder.config_folder / Path(file).expanduser()}:{name}")
            require_signature(function, ("stages",), dsp.parameters)
            portable = f"{builder.user_file(file)[1]}:{name}"
        for row in combinations(dsp.parameters):
            words = [dsp.name or name, *(f"{key} {as_label(value)}" for key, value in row.items())]
            own = {f"receiver.{key}": as_label(value) for key, value in row.items()}
            receiver = Receiver(portable, tuple(row.items()), section.phase_recovery)
            yield receiver, {"receiver": ", ".join(words), **own}


def _propagations(points: list[SimulatedPoint]) -> list[list[SimulatedPoint]]:
    """The points that can share a job, since their links are beginnings of one another."""
    systems = {point: _propagated(point.setting.system, point.ase) for point in points}
    lengths = {len(system.link.spans) for system in systems.values()}
    longest: dict[System, System] = {}
    for system in sorted(set(systems.values()), key=lambda s: (len(s.link.spans), repr(s.link))):
        longest |= {replace(system, link=system.link.first(spans)): system for spans in lengths}
    groups = defaultdict(list)
    for point, system in systems.items():
        own = point.setting.setup, point.setting.system.transceiver
        matched_to = own if isinstance(point.signal.recipe, MatchedRecipe) else None
        groups[longest[system], point.signal, point.ase, matched_to].append(point)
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
    receiver: Receiver = OWN_RECEIVER,
) -> tuple[str, list[int]]:
    """The job's table, and each setting's row in it."""
    longest = max((setting.system for setting in settings), key=lambda s: len(s.link.spans))
    system = _propagated(longest, ase).carrying(swept)
    with at_key("simulation"):
        wanted = [Tap.at_end(setting.system) for setting in settings]
        wanted = [tap if ase else replace(tap, transceiver_snr_db=None) for tap in wanted]
        taps, baseband = tuple(sorted(set(wanted), key=repr)), Baseband(system)
        periods = tuple(
            None if s.recipe.is_a_sequence else s.period_symbols for s in baseband.signals
        )
        effort = section.model_dump(include={"step_refinement", "estimator"})
        is_users = receiver.function is not None
        numerics = Numerics(baseband=baseband, periods=periods, has_own_dsp=is_users, **effort)
        cost = affordable_cost(numerics, taps, section.precision)
    sent = system.map_signals(jobs.portable)
    job = jobs.builder.stored(
        "simulations",
        f"{link_label(system.link, len(system.slots))}_{swept.file_label}{'_ase' * ase}",
        SimulationSpec(sent, taps, ase, section.precision, section.seed, receiver, **effort),
        seconds=cost.seconds * (1 + 3 * is_users) + making_seconds(swept.recipe),
        megabytes=cost.megabytes + sum(signal.reading_megabytes for signal in set(system.signals)),
    )
    rows = {tap: row for row, tap in enumerate(taps)}
    return job["table"], [rows[tap] for tap in wanted]
