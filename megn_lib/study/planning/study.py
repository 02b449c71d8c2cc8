"""The whole plan of a study."""

from contextlib import suppress
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.link.link import Link
from megn_lib.signals.source import PAPER_PMF
from megn_lib.study.config.schema import Config
from megn_lib.study.link_spec import link_to_spec
from megn_lib.study.plan import Plan, Spec
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.experiment_jobs import plan_experiment
from megn_lib.study.planning.figure_jobs import Catalogue, plan_figures
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.operating_point import CannotDrawError, OperatingPoint
from megn_lib.study.planning.simulation_jobs import plan_simulations
from megn_lib.study.planning.sweep import Sweep, resolve_sweep

REPORT_TEMPLATES = ("workflow/report/report.html.j2", "workflow/report/captions.html.j2")


def plan_study(config: Config, config_path: Path) -> Plan:
    try:
        return _plan(config, PlanBuilder(str(config.name), config.threads, config_path.parent))
    except InputError as error:
        raise InputError(f"{config_path}: {error}") from None


def _plan(config: Config, builder: PlanBuilder) -> Plan:
    sweep, jobs = resolve_sweep(config, builder), ModelJobs(builder, config.model)
    if config.model.memory > config.model.window:
        builder.plan.notes.append(
            f"The double sums of `megn` stop at model.window = {config.model.window}, short of "
            f"model.memory = {config.model.memory}."
        )
    tables = _plan_tables(config, sweep, jobs)
    if config.experiment:
        tables |= plan_experiment(config, config.experiment, jobs)
    point = OperatingPoint(config.figures, sweep)
    figures, images = plan_figures(Catalogue(config, point, jobs, tables))
    tables |= _plan_claims(point, tables, builder)

    resolved = config.model_dump(mode="json", exclude_none=True)
    shown = [name for name in ("eta", "simulated", "errors", "claims") if name in tables]
    builder.published(
        "report",
        {"config": resolved, "figures": figures, "notes": builder.plan.notes},
        {name: [tables[name]] for name in shown} | {"images": images},
        {"report": "report.html", "config": "config.yaml"},
        also_reads=REPORT_TEMPLATES,
    )
    return builder.plan


def _in_tables(*names: str) -> dict[str, str]:
    return {name: f"tables/{name}.parquet" for name in names}


def _plan_tables(config: Config, sweep: Sweep, jobs: ModelJobs) -> dict[str, str]:
    builder, every_channel = jobs.builder, config.wdm.every_channel
    points = len(sweep.links) * len(sweep.combs) * len(sweep.signals)
    size: Spec = {"seconds": 10 + 0.005 * points, "megabytes": 200 + 0.1 * points}

    models = [
        jobs.model(k, comb, sweep.signals, every_channel)
        for k in sweep.links
        for comb in sweep.combs
    ]
    inputs = {part: [model[part] for model in models] for part in ("eta", "psd")}
    outputs = _in_tables("eta", "psd", *["channels"] * every_channel)
    spec = config.model_dump(mode="json", exclude_none=True, include={"link", "sweep", "wdm"})
    spec |= {"model": config.model.model_dump(exclude={"memory_tolerance"})}
    tables = builder.published("tables", spec, inputs, outputs, **size)

    runs, simulations = plan_simulations(config, sweep, builder)
    if runs:
        inputs = {"simulations": simulations, "eta": [tables["eta"]]}
        outputs = _in_tables("simulated", "comparison", "errors")
        tables |= builder.published("comparison", {"runs": runs}, inputs, outputs, **size)

    covariances: dict[str, int] = {}
    spec = {
        "links": [
            {"symbol_rate_gbd": k.symbol_rate_gbd, "spans": len(k.spans)} for k in sweep.links
        ],
        "signals": jobs.indexed(sweep.signals, covariances),
        "tolerances": config.model.memory_tolerance,
        "memory": config.model.memory,
    }
    inputs = {
        "kernels": [jobs.kernels(link) for link in sweep.links],
        "covariances": list(covariances),
    }
    size["megabytes"] += max(map(jobs.kernel_megabytes, sweep.links))
    size["seconds"] += len(sweep.links)
    return tables | builder.published(
        "memory", spec, inputs, _in_tables("memory", "memory_needed"), **size
    )


def _plan_claims(
    point: OperatingPoint, tables: dict[str, str], builder: PlanBuilder
) -> dict[str, str]:
    """The claims are about the paper's fibre and amplitudes, so other results are no evidence."""
    sweep, evidence = point.sweep, {"experiment"}
    as_printed = [
        s.name
        for s in sweep.signals
        if s.spec["kind"] == "ccdm" and tuple(s.spec["pmf"]) == PAPER_PMF
    ]
    if all(map(_is_on_the_papers_fibre, sweep.links)):
        evidence |= {"eta", "comparison", "memory"}
        with suppress(CannotDrawError):
            if (point.rate_gbd, point.spans) == (Link.symbol_rate_gbd, len(Link.spans)):
                evidence.add("channel_functions")
    if as_printed and point.shaper[0].name == as_printed[0]:
        evidence.add("covariances")
    inputs = {name: [tables[name]] for name in sorted(evidence) if name in tables}
    spec = {"paper_signal": as_printed[0] if as_printed else None}
    return builder.published("claims", spec, inputs, _in_tables("claims"))


def _is_on_the_papers_fibre(link: Link) -> bool:
    printed = Link.uniform(symbol_rate_gbd=link.symbol_rate_gbd, spans=len(link.spans))
    return link_to_spec(link, noise=False) == link_to_spec(printed, noise=False)
