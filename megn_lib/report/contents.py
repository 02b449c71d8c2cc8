"""What a study will show: which figures, the paper's claims, and the report."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from itertools import chain

from megn_lib.errors import InputError
from megn_lib.paper.evidence import scope_of
from megn_lib.plots import measured
from megn_lib.plots.drawing import CannotDrawError, Drawing
from megn_lib.plots.outline import Outline
from megn_lib.plots.render import FigureSpec
from megn_lib.plots.tools.wording import require_one_of
from megn_lib.report import sheet
from megn_lib.report.page import ReportSpec
from megn_lib.study.config.figures import FiguresConfig

GENERAL = (
    *("design", "selection", "receivers", "shaping_gain", "band", "route"),
    *("curves", "maps", "parameters", "budget", "signals", "channels"),
)
"""The kinds in `plots`, in the order of the report."""
PAPERS = {
    "covariances": "5",
    "channel_functions": "6",
    "contributions": "7",
    "memory_convergence": "8",
    "psd_reduction": "9a",
    "blocklength": "9b",
    "spans": "9c",
    "symbol_rate": "9d",
    "error_maps": "10",
    "experiment": "11",
}
"""Those in `paper`, with their numbers there. Its first four figures are sketches."""
HOSTS = dict.fromkeys(("blocklength", "spans", "symbol_rate"), "link_sweep")
HOSTS["channels"] = "curves"
"""A kind is the module of its name, but each of these is a function `plan_<kind>` in another."""
GROUPS = {"paper": list(PAPERS), "all": [*GENERAL, *PAPERS]}
USUAL = [*(kind for kind in GENERAL if kind != "channels"), "experiment"]
LEAST_POINTS = 3
"""Two points and a line are no figure, unless there is no other."""
WITHOUT_SCALES = ("maps", "error_maps")
"""Their sides count cells."""


def plan_contents(
    study: Outline, notes: Sequence[str], fit: str | None
) -> tuple[dict[str, FigureSpec], ReportSpec]:
    figures, undrawn = _plan_figures(study)
    drawings = [drawing for kind in figures.values() for drawing in kind.drawings]
    folded = [drawing.name.lower() for drawing in drawings]  # as some file systems do
    if twice := [d.name for d in drawings if folded.count(d.name.lower()) > 1]:
        raise InputError(f"figures: two are called {twice[-1]!r}; give yours a `name`")
    only = study.config.figures.only
    is_paper = only == ["paper"]
    titles = {d.name: f"Fig. {PAPERS[d.name]}" for d in drawings if is_paper and d.name in PAPERS}
    # Few studies can draw every kind, so only one that was asked for is worth a note.
    was_asked = only is not None and "all" not in only
    return figures, ReportSpec(
        config=study.config.model_dump(mode="json", exclude_none=True),
        swept=study.swept,
        signal_columns=study.signal_columns,
        fit=fit,
        setting=study.cut().settings[0],
        parameters=list(sheet.parameters(study)),
        figures=[(d.name, titles.get(d.name, ""), d.caption) for d in drawings],
        is_paper=is_paper,
        shows_claims=bool(figures.keys() & PAPERS.keys() - {"experiment"}),
        undrawn=[] if was_asked else undrawn,
        notes=list(dict.fromkeys([*notes, *undrawn * was_asked, *study.notes])),
        claims=scope_of(study, drawings),
    )


def _plan_figures(study: Outline) -> tuple[dict[str, FigureSpec], list[str]]:
    """The kinds that can be drawn, and why the others cannot."""
    config = study.config.figures
    asked = ["all"] if config.only is None and config.sets_up_the_papers else config.only
    for name in asked or ():
        require_one_of("figures.only", name, sorted([*GENERAL, *PAPERS, *GROUPS]))
    kinds = USUAL if asked is None else [k for name in asked for k in GROUPS.get(name, [name])]
    # Figures that the config spells out are wanted whatever `only` says.
    spelled_out = [kind for kind in ("curves", "maps") if getattr(config, kind)]
    planned, undrawn = {}, []
    for kind in dict.fromkeys([*kinds, *spelled_out]):
        plan = getattr(import_module(_module(kind)), f"plan_{kind}" if kind in HOSTS else "plan")
        try:
            planned[kind] = [measured.laid_over(drawing, study) for drawing in plan(study)]
        except CannotDrawError as reason:
            undrawn.append(f"Skipping the figure {kind}: {reason}.")
    if asked is None:
        planned = _telling(planned, study)
    planned["measured"] = list(measured.own_figures(study, chain(*planned.values())))
    _check_axes(planned, config)

    figures = {}
    axes = {name: [panel.given for panel in panels] for name, panels in config.axes.items()}
    for kind in filter(planned.get, planned):
        adjusted = [replace(drawing, axes=axes.get(drawing.name, [])) for drawing in planned[kind]]
        figures[kind] = FigureSpec(_module(kind), adjusted, config.style.model_dump())
    return figures, undrawn


def _check_axes(planned: dict[str, list[Drawing]], config: FiguresConfig) -> None:
    kind_of = {drawing.name: kind for kind, found in planned.items() for drawing in found}
    for name, panels in config.axes.items():
        require_one_of("figures.axes", name, list(kind_of))
        if kind_of[name] in WITHOUT_SCALES and any(p.x_limits or p.y_limits for p in panels):
            raise InputError(f"figures.axes.{name}: a map has a cell for each point, and no limits")


def _module(kind: str) -> str:
    return f"megn_lib.{'paper' if kind in PAPERS else 'plots'}.{HOSTS.get(kind, kind)}"


def _telling(planned: dict[str, list[Drawing]], study: Outline) -> dict[str, list[Drawing]]:
    """Of the figures against each parameter, those that say what no other figure does."""
    answered = {"blocklength", "mapping"} if planned.keys() & {"shaping_gain", "signals"} else set()

    def tells(drawing: Drawing) -> bool:
        x = drawing.options["x"]
        is_curve = len(study.values(drawing.cut, x)) >= LEAST_POINTS
        return is_curve and x not in answered and "design" not in planned

    along = planned.get("parameters", [])
    kept = {
        "parameters": [d for d in along if tells(d) or d.options["measured"]],
        "budget": list(filter(tells, planned.get("budget", [])))[:1],
    }
    if not any((planned | kept).values()):
        kept["parameters"] = along
    return planned | kept
