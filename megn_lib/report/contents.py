"""What a study will show: which figures, the paper's claims, and the report."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from megn_lib.errors import InputError
from megn_lib.paper import (
    blocklength,
    channel_functions,
    contributions,
    covariances,
    error_maps,
    experiment,
    link_sweep,
    memory_convergence,
    psd_reduction,
)
from megn_lib.paper.evidence import Scope, scope_of
from megn_lib.plots import (
    band,
    budget,
    channels,
    curves,
    design,
    maps,
    parameters,
    route,
    selection,
    shaping_gain,
    signals,
)
from megn_lib.plots.drawing import CannotDrawError, Drawing
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.wording import require_one_of
from megn_lib.report import sheet

Planner = Callable[[Outline], Iterator[Drawing]]
GENERAL: dict[str, Planner] = {
    "design": design.plan,
    "selection": selection.plan,
    "shaping_gain": shaping_gain.plan,
    "band": band.plan,
    "route": route.plan,
    "curves": curves.plan,
    "maps": maps.plan,
    "parameters": parameters.plan,
    "budget": budget.plan,
    "signals": signals.plan,
    "channels": channels.plan,
}
PAPERS: dict[str, Planner] = {
    "blocklength": blocklength.plan,
    "spans": link_sweep.plan_spans,
    "symbol_rate": link_sweep.plan_symbol_rate,
    "psd_reduction": psd_reduction.plan,
    "covariances": covariances.plan,
    "channel_functions": channel_functions.plan,
    "contributions": contributions.plan,
    "memory_convergence": memory_convergence.plan,
    "error_maps": error_maps.plan,
    "experiment": experiment.plan,
}
KINDS = GENERAL | PAPERS
"""In the order of the report."""
REPORT_READS = (
    *("eta", "baseline", "best_by_signal", "signals", "channels", "design", "selection"),
    *("simulated", "errors"),
)


@dataclass(frozen=True)
class Figures:
    """All of one kind, which one job draws: starting matplotlib costs more than a figure."""

    module: str
    drawings: list[Drawing]


@dataclass(frozen=True)
class Contents:
    figures: dict[str, Figures]
    claims: Scope
    report: sheet.Sheet
    """Its `notes` are the planner's and the figures' own."""


def plan_contents(study: Outline, notes: Sequence[str] = ()) -> Contents:
    figures, undrawn = _plan_figures(study)
    drawings = [drawing for kind in figures.values() for drawing in kind.drawings]
    folded = [drawing.name.lower() for drawing in drawings]  # as some file systems do
    if twice := [d.name for d in drawings if folded.count(d.name.lower()) > 1]:
        raise InputError(f"figures: two are called {twice[-1]!r}; give yours a `name`")
    # Few studies can draw every kind, so only one that was asked for is worth a note.
    was_asked = study.config.figures.only is not None
    report = sheet.Sheet(
        config=study.config.model_dump(mode="json", exclude_none=True),
        swept=study.swept,
        setting=study.point.cut().settings[0],
        parameters=list(sheet.parameters(study)),
        figures=[(drawing.name, drawing.caption) for drawing in drawings],
        shows_claims=bool(figures.keys() & PAPERS),
        undrawn=[] if was_asked else undrawn,
        notes=list(dict.fromkeys([*notes, *undrawn * was_asked, *study.point.notes])),
    )
    return Contents(figures, scope_of(study, drawings), report)


def _plan_figures(study: Outline) -> tuple[dict[str, Figures], list[str]]:
    """The kinds that can be drawn, and why the others cannot."""
    config = study.config.figures
    for kind in config.only or ():
        require_one_of("figures.only", kind, sorted(KINDS))
    # Figures that the config spells out are wanted whatever `only` says.
    spelled_out = [kind for kind in ("curves", "maps") if getattr(config, kind)]
    figures, undrawn = {}, []
    for kind in KINDS if config.only is None else dict.fromkeys([*config.only, *spelled_out]):
        try:
            figures[kind] = Figures(KINDS[kind].__module__, list(KINDS[kind](study)))
        except CannotDrawError as reason:
            undrawn.append(f"Skipping the figure {kind}: {reason}.")
    return figures, undrawn
