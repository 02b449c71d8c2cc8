"""The jobs for what a study shows: its decision, figures, claims and report."""

import pkgutil
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from warnings import catch_warnings

from megn_lib.errors import InputError
from megn_lib.study.columns import SWEPT
from megn_lib.study.config.schema import Config
from megn_lib.study.drawing import CannotDrawError, Cut, Drawing, FigureSpec
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.operating_point import OperatingPoint
from megn_lib.study.planning.report_jobs import plan_best, plan_claims, plan_report
from megn_lib.study.planning.simulated_points import SimulatedPoint, simulated_points
from megn_lib.study.planning.sweep import Sweep
from megn_lib.study.wording import require_one_of

PLOTS = "megn_lib.plots"
LAST_RANK = 1000
SUFFIXES = ("pdf", "png", "parquet")
MEGABYTES_PER_POINT = 0.005


@dataclass(frozen=True)
class Study:
    """What a figure's `plan` may look at. One that needs a table of its own adds it to `tables`."""

    config: Config
    sweep: Sweep
    point: OperatingPoint
    jobs: ModelJobs
    tables: dict[str, str]
    """Paths by name."""

    @property
    def megabytes(self) -> float:
        """What a job takes that holds a row for each point."""
        return 200 + MEGABYTES_PER_POINT * len(self.sweep.settings) * len(self.sweep.signals)

    @cached_property
    def simulated(self) -> list[SimulatedPoint]:
        with catch_warnings(action="ignore"):  # they are among the plan's notes already
            return simulated_points(self.config, self.sweep)

    def runs(self, cut: Cut) -> list[SimulatedPoint]:
        """The simulations that `Tables.simulated` will find for a cut."""
        signals, count = set(self.point.signals(cut)), len(self.sweep.signals)
        settings, siblings = set(cut.settings), set(cut.siblings)
        return [
            run
            for run in self.simulated
            if run.signal in signals
            and run.point // count in (settings if run.power == SWEPT else siblings)
        ]


def plan_presentation(
    config: Config, sweep: Sweep, jobs: ModelJobs, tables: dict[str, str]
) -> None:
    study = Study(config, sweep, OperatingPoint(config.figures, sweep), jobs, dict(tables))
    plan_best(study)
    figures, undrawn = _plan_figures(study)
    jobs.builder.plan.notes += dict.fromkeys(study.point.notes)
    plan_claims(study, [drawing for drawing, _ in figures])
    plan_report(study, figures, undrawn)


def kinds_of_figure() -> dict[str, ModuleType]:
    """The modules of `megn_lib.plots` by name, in the order of the report."""
    found = pkgutil.iter_modules(import_module(PLOTS).__path__)
    modules = {m.name: import_module(f"{PLOTS}.{m.name}") for m in found if not m.ispkg}
    return dict(sorted(modules.items(), key=lambda item: getattr(item[1], "RANK", LAST_RANK)))


def _plan_figures(study: Study) -> tuple[list[tuple[Drawing, str]], list[str]]:
    """Each figure with its PNG file, and why the other kinds are not drawn."""
    config, builder, kinds = study.config.figures, study.jobs.builder, kinds_of_figure()
    for kind in config.only or ():
        require_one_of("figures.only", kind, sorted(kinds))
    # Figures that the config spells out are wanted whatever `only` says.
    spelled_out = [kind for kind in ("curves", "maps") if getattr(config, kind)]
    wanted = kinds if config.only is None else dict.fromkeys([*config.only, *spelled_out])

    figures: dict[str, tuple[Drawing, str]] = {}
    undrawn: list[str] = []
    for kind in wanted:
        try:
            drawings = list(kinds[kind].plan(study))
        except CannotDrawError as reason:
            # Few studies can draw every kind, so only one that was asked for is worth a note.
            notes = undrawn if config.only is None else builder.plan.notes
            notes.append(f"Skipping the figure {kind}: {reason}.")
            continue
        names = [*figures, *(drawing.name for drawing in drawings)]
        folded = [name.lower() for name in names]  # as some file systems do
        if twice := [name for name in names if folded.count(name.lower()) > 1]:
            raise InputError(f"figures: two are called {twice[-1]!r}; give yours a `name`")
        outputs = builder.published(
            FigureSpec(kind, drawings, config.style.model_dump()),
            {t: [study.tables[t]] for d in drawings for t in d.tables if t in study.tables},
            {f"{d.name}.{s}": f"figures/{d.name}.{s}" for d in drawings for s in SUFFIXES},
            name=f"figure_{kind}",
            also_reads=[f"megn_lib/plots/{kind}.py"],
            seconds=10 + 3 * len(drawings),
            megabytes=study.megabytes,
        )
        figures |= {d.name: (d, outputs[f"{d.name}.png"]) for d in drawings}
    return list(figures.values()), undrawn
