"""The jobs for the decision, the paper's claims and the report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from megn_lib.kinds import CcdmRecipe
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.parameters import parameters_of, values_of
from megn_lib.signals.source import PAPER_PMF
from megn_lib.study.columns import SWEEP_PARAMETERS, Value
from megn_lib.study.drawing import Drawing, Study
from megn_lib.study.planning.sweep import Sweep
from megn_lib.study.stages.best import BestSpec
from megn_lib.study.stages.evidence import ClaimsSpec
from megn_lib.study.stages.report import TEMPLATE, ReportSpec

MOST_VALUES = 12
NO_PART_IN_THE_NLI = ("extra_loss_db", "noise_figure_db")
ALWAYS_STATED = (
    *("symbol_rate_gbd", "roll_off", "wavelength_nm", "spans", "span_length_km", "loss_db_per_km"),
    *("dispersion_ps_per_nm_km", "gamma_per_w_km", "noise_figure_db", "channels"),
    *("launch_power_dbm", "phase_window"),
)


def plan_best(study: Study) -> None:
    outputs = {name: f"tables/{name}.parquet" for name in ("best", "best_by_signal")}
    inputs = _inputs(study, "eta", "baseline")
    builder = study.jobs.builder
    study.tables.update(builder.published(BestSpec(), inputs, outputs, megabytes=study.megabytes))


def plan_claims(study: Study, drawings: Sequence[Drawing]) -> None:
    """The claims are about the paper's fibre and amplitudes, so other results are no evidence."""
    setups = study.sweep.setups
    on_its_fibre = [i for i, setup in enumerate(setups) if _is_on_the_papers_fibre(setup.link)]
    shaper = next(
        (
            signal.name
            for signal in study.sweep.signals
            if isinstance(signal.recipe, CcdmRecipe) and signal.recipe.pmf == PAPER_PMF
        ),
        "",
    )
    evidence = ["eta", "comparison", "memory", "experiment"]
    cuts = {drawing.name: drawing.cut for drawing in drawings}
    if (cut := cuts.get("covariances")) and cut.signals[0]["signal"] == shaper:
        evidence.append("covariances")
    if (cut := cuts.get("channel_functions")) and cut.setups[0] in on_its_fibre:
        place = cut.held["symbol_rate_gbd"], cut.held["spans"]
        evidence += ["channel_functions"] * (place == (Link.symbol_rate_gbd, len(Link.spans)))
    outputs = study.jobs.builder.published(
        ClaimsSpec(shaper, on_its_fibre),
        _inputs(study, *evidence),
        {"claims": "tables/claims.parquet"},
        megabytes=study.megabytes,
    )
    study.tables.update(outputs)


def plan_report(study: Study, figures: Sequence[tuple[Drawing, str]], undrawn: list[str]) -> None:
    builder = study.jobs.builder
    spec = ReportSpec(
        config=study.config.model_dump(mode="json", exclude_none=True),
        swept=study.sweep.swept,
        setting=study.point.cut().settings[0],
        parameters=list(_parameters(study.sweep)),
        figures=[(drawing.name, drawing.caption) for drawing, _ in figures],
        undrawn=undrawn,
        notes=builder.plan.notes,
    )
    shown = ("eta", "baseline", "best_by_signal", "signals", "simulated", "errors", "claims")
    builder.published(
        spec,
        _inputs(study, *shown) | {"images": [image for _, image in figures]},
        {"report": "report.html", "config": "config.yaml", "summary": "summary.txt"},
        also_reads=[TEMPLATE],
        megabytes=study.megabytes,
    )


def _inputs(study: Study, *names: str) -> dict[str, list[str]]:
    return {name: [study.tables[name]] for name in names if name in study.tables}


def _is_on_the_papers_fibre(link: Link) -> bool:
    fibre = {name: v for name, v in values_of(Span()).items() if name not in NO_PART_IN_THE_NLI}
    return (link.roll_off, link.wavelength_nm) == (Link.roll_off, Link.wavelength_nm) and all(
        values_of(span).items() >= fibre.items() for span in set(link.spans)
    )


def _parameters(sweep: Sweep) -> Iterator[tuple[str, str]]:
    """What the study was computed from. A refinement that no link has is left out."""
    rows = [setup.labels for setup in sweep.setups] + [s.condition_labels for s in sweep.settings]
    spans = [values_of(span) for setup in sweep.setups for span in set(setup.link.spans)]
    route = max((setup.link.spans for setup in sweep.setups), key=len)
    has_comb = any(len(setup.slots) > 1 and setup.labels["spacing_ghz"] for setup in sweep.setups)
    if fibres := {str(row["fibre"]) for row in rows if row.get("fibre")}:
        yield "Fibre", ", ".join(sorted(fibres))
    for described in SWEEP_PARAMETERS:
        name, is_of_spans = described.name, described in parameters_of(Span)
        values = {row[name] for row in (spans if is_of_spans else rows) if name in row}
        is_stated = has_comb if name == "spacing_ghz" else values != {described.default}
        if is_stated or name in ALWAYS_STATED:
            in_order = [values_of(span)[name] for span in route] if is_of_spans else []
            if len(set(in_order)) > 1:
                yield f"{described.axis_label}, span by span", _runs(name, in_order)
            else:
                yield described.axis_label, _listed(name, values)


def _listed(name: str, values: set[Value]) -> str:
    numbers = [
        _text(name, value) for value in sorted(v for v in values if isinstance(v, int | float))
    ]
    if len(numbers) > MOST_VALUES:
        numbers = [f"{len(numbers):,} values from {numbers[0]} to {numbers[-1]}"]
    return ", ".join([_text(name, None)] * (None in values) + numbers)


def _runs(name: str, values: Sequence[Value]) -> str:
    counted = [(_text(name, value), len(list(run))) for value, run in groupby(values)]
    return ", ".join(text if count == 1 else f"{count} × {text}" for text, count in counted)


def _text(name: str, value: Value) -> str:
    if value is None:
        return "optimal" if name == "launch_power_dbm" else "none"
    return f"{value:.6g}".replace("-", "−")
