"""The jobs for what a study shows: its decision, figures, claims and report."""

from functools import partial
from typing import Any

from megn_lib.errors import collected, condensed
from megn_lib.plots.outline import Outline
from megn_lib.report.best import BestSpec
from megn_lib.report.contents import plan_contents
from megn_lib.report.page import READS, TEMPLATE
from megn_lib.study.config.schema import Config
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.measurements import measured_points
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.simulated_points import SimulatedPoint
from megn_lib.study.planning.sweep import Sweep
from megn_lib.study.points import label_table
from megn_lib.study.stages.channel_functions import ChannelFunctionsSpec
from megn_lib.study.stages.covariance_curves import CovarianceCurvesSpec
from megn_lib.study.stages.route import RouteSpec

SUFFIXES = ("pdf", "png", "parquet")
MEGABYTES_PER_POINT = 0.005


def outline_of(
    config: Config, sweep: Sweep, builder: PlanBuilder, simulated: list[SimulatedPoint]
) -> Outline:
    # As the tables will have them, where a column of numbers and names is all text.
    setups = label_table([setup.setup_labels for setup in sweep.setups]).to_pylist()
    signals = label_table(sweep.signal_labels).to_pylist()
    settings = [setups[s.setup] | s.condition_labels | {"setup": s.setup} for s in sweep.settings]
    signals, swept = signals[: len(sweep.signals)], sweep.swept
    if len({str(signal | {"pmf": None}) for signal in signals}) == len(signals):
        swept = [column for column in swept if column != "pmf"]  # it follows the blocklength
    runs = []
    for run in simulated:
        setting, signal = divmod(run.point, len(sweep.signals))
        own = {"setting": setting, "power": run.power, "ase": run.ase}
        runs.append(settings[setting] | run.setting.condition_labels | signals[signal] | own)
    return Outline(
        config=config,
        settings=settings,
        signals=signals,
        swept=swept,
        baseline=sweep.baseline.labels,
        links=[setup.system.link for setup in sweep.setups],
        tables=set(builder.tables),
        sent=[{signal.name for signal in setup.signals} for setup in sweep.setups],
        runs=runs,
        measured=measured_points(config, sweep.swept, builder),
    )


def plan_presentation(
    config: Config, sweep: Sweep, jobs: ModelJobs, simulated: list[SimulatedPoint], fit: str | None
) -> None:
    builder = jobs.builder
    with collected() as caveats:
        outline = outline_of(config, sweep, builder, simulated)
    figures, report = plan_contents(outline, [*builder.plan.notes, *condensed(caveats)], fit)
    builder.plan.notes[:] = report.notes
    points = len(sweep.settings) * len(sweep.signals)
    publish = partial(builder.publish, megabytes=200 + MEGABYTES_PER_POINT * points)

    def inputs(*names: str) -> dict[str, list[str]]:
        return {name: [builder.tables[name]] for name in names if name in builder.tables}

    decision = BestSpec(sweep.swept, outline.signal_columns)
    publish("best", decision, inputs("eta", "baseline"), ["best", "best_by_signal"])
    if "route" in figures:
        setting = figures["route"].drawings[0].cut.settings[0]
        system = sweep.settings[setting].system
        publish("route", RouteSpec(system.link, system.slots, setting), inputs("eta"), ["route"])
    if (name := "channel_functions") in figures:
        link = outline.links[figures[name].drawings[0].cut.setups[0]]
        kernels, scale = jobs.kernels.paper(link)
        functions = ChannelFunctionsSpec(config.model.memory, scale)
        megabytes = jobs.kernels.megabytes(link)
        publish(name, functions, {"kernels": [kernels]}, [name], megabytes=megabytes)
    if "covariances" in figures:
        _plan_covariances(sweep, jobs, figures["covariances"].drawings[0].options)

    images = []
    for kind, spec in figures.items():
        drawings = spec.drawings
        reads = inputs(*(name for drawing in drawings for name in drawing.tables))
        files = {f"{d.name}.{s}": f"figures/{d.name}.{s}" for d in drawings for s in SUFFIXES}
        name, seconds = f"figure_{kind}", 10 + 3 * len(drawings)
        outputs = publish("figure", spec, reads, [], files, name, [spec.module], seconds=seconds)
        images += [outputs[f"{drawing.name}.png"] for drawing in drawings]
    reads = inputs(*READS, *report.claims) | {"images": images}
    pages = {"report": "report.html", "config": "config.yaml", "summary": "summary.txt"}
    publish("report", report, reads, ["claims"], pages, also_reads=[TEMPLATE])


def _plan_covariances(sweep: Sweep, jobs: ModelJobs, options: dict[str, Any]) -> None:
    signals = [sweep.signals[index] for index in options["signals"]]
    max_delay, window = options["max_delay"], options["window"]
    emulated = [
        jobs.emulation(s, options["symbols"], max(max_delay, window), window * (s is signals[0]))
        for s in signals
    ]
    spec = CovarianceCurvesSpec(options["blocklengths"], options["mapping"], max_delay, window)
    inputs = {"exact": [jobs.covariances(signal) for signal in signals], "emulated": emulated}
    jobs.builder.publish("covariance_curves", spec, inputs, ["covariances"])
