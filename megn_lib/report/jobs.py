"""The jobs for what a study shows: its decision, figures, claims and report."""

from dataclasses import replace
from functools import partial

from megn_lib.errors import collected, condensed
from megn_lib.plots.drawing import Drawing
from megn_lib.plots.outline import Outline
from megn_lib.report.contents import REPORT_READS, plan_contents
from megn_lib.report.page import TEMPLATE
from megn_lib.report.specs import BestSpec
from megn_lib.study.config.schema import Config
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
    config: Config, sweep: Sweep, tables: set[str], simulated: list[SimulatedPoint]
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
        tables=tables,
        sent=[{signal.name for signal in setup.signals} for setup in sweep.setups],
        runs=runs,
    )


def plan_presentation(
    config: Config,
    sweep: Sweep,
    jobs: ModelJobs,
    tables: dict[str, str],
    simulated: list[SimulatedPoint],
    fit_summary: str | None,
) -> None:
    builder, tables = jobs.builder, dict(tables)
    with collected() as caveats:
        measured = measured_points(config, sweep.swept, builder)
    outline = replace(outline_of(config, sweep, set(tables), simulated), measured=measured)
    figures, report = plan_contents(
        outline, [*builder.plan.notes, *condensed(caveats)], fit_summary
    )
    builder.plan.notes[:] = report.notes
    points = len(sweep.settings) * len(sweep.signals)
    publish = partial(builder.published, megabytes=200 + MEGABYTES_PER_POINT * points)

    def inputs(*names: str) -> dict[str, list[str]]:
        return {name: [tables[name]] for name in names if name in tables}

    best = {name: f"tables/{name}.parquet" for name in ("best", "best_by_signal")}
    decision = BestSpec(sweep.swept, outline.signal_columns)
    tables |= publish(decision, inputs("eta", "baseline"), best)
    images = []
    for kind, spec in figures.items():
        drawings = spec.drawings
        if kind == "channel_functions":
            tables |= _plan_channel_functions(config, sweep, jobs, drawings[0])
        if kind == "covariances":
            tables |= _plan_covariances(sweep, jobs, drawings[0])
        if kind == "route":
            system = sweep.settings[setting := drawings[0].cut.settings[0]].system
            route = RouteSpec(system.link, system.slots, setting)
            tables |= publish(route, inputs("eta"), {"route": "tables/route.parquet"})
        outputs = publish(
            spec,
            inputs(*(name for drawing in drawings for name in drawing.tables)),
            {f"{d.name}.{s}": f"figures/{d.name}.{s}" for d in drawings for s in SUFFIXES},
            name=f"figure_{kind}",
            also_reads=[spec.module],
            seconds=10 + 3 * len(drawings),
        )
        images += [outputs[f"{drawing.name}.png"] for drawing in drawings]
    pages = {"report": "report.html", "config": "config.yaml", "summary": "summary.txt"}
    publish(
        report,
        inputs(*REPORT_READS, *report.claims.tables) | {"images": images},
        pages | {"claims": "tables/claims.parquet"},
        also_reads=[TEMPLATE],
    )


def _plan_channel_functions(
    config: Config, sweep: Sweep, jobs: ModelJobs, drawing: Drawing
) -> dict[str, str]:
    link = sweep.setups[drawing.cut.setups[0]].system.link
    kernels, scale = jobs.kernels.paper(link)
    return jobs.builder.published(
        ChannelFunctionsSpec(config.model.memory, scale),
        {"kernels": [kernels]},
        {"channel_functions": "tables/channel_functions.parquet"},
        megabytes=jobs.kernels.megabytes(link),
    )


def _plan_covariances(sweep: Sweep, jobs: ModelJobs, drawing: Drawing) -> dict[str, str]:
    options = drawing.options
    signals = [sweep.signals[index] for index in options["signals"]]
    max_delay, window = options["max_delay"], options["window"]
    emulated = [
        jobs.emulation(s, options["symbols"], max(max_delay, window), window * (s is signals[0]))
        for s in signals
    ]
    return jobs.builder.published(
        CovarianceCurvesSpec(options["blocklengths"], options["mapping"], max_delay, window),
        {"exact": [jobs.covariances(signal) for signal in signals], "emulated": emulated},
        {"covariances": "tables/covariances.parquet"},
    )
