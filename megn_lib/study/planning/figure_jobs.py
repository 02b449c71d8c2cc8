"""Which figures a study can draw, from which tables, and at which operating point."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from megn_lib.errors import InputError
from megn_lib.study.config.schema import Config
from megn_lib.study.plan import Spec
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.operating_point import CannotDrawError, OperatingPoint, require
from megn_lib.study.planning.simulation_jobs import launch_powers, simulated_signals

LONGEST_PLOTTED_DELAY = 2000
LARGEST_CONTOUR = 40
AS_IDENTIFIER = str.maketrans({" ": "_", ".": "p", "+": "plus", "-": "minus"})


@dataclass(frozen=True)
class Figure:
    name: str
    module: str
    """In `megn_lib.plots`."""
    tables: tuple[str, ...]
    """Those that it reads, as far as the study has them."""
    options: Spec


class Catalogue:
    """One method per kind of figure. A method adds to `tables` what its figure alone needs."""

    KINDS = (
        *("blocklength", "spans", "symbol_rate", "signals", "channels", "psd_reduction"),
        *("covariances", "channel_functions", "contributions", "memory_convergence"),
        *("error_maps", "experiment"),
    )

    def __init__(
        self, config: Config, point: OperatingPoint, jobs: ModelJobs, tables: dict[str, str]
    ) -> None:
        self.config, self.point, self.jobs, self.tables = config, point, jobs, tables
        self.sweep = point.sweep

    @property
    def _link(self) -> Spec:
        point = self.point
        return {
            "symbol_rate_gbd": point.rate_gbd,
            "spans": point.spans,
            "channels": len(self.sweep.combs[0]),
        }

    @property
    def _shaper(self) -> Spec:
        return self._link | {"signal": self.point.shaper[0].name}

    def _require_blocklengths(self) -> None:
        require(len(self.point.by_blocklength) > 1, "the sweep has one blocklength")

    def blocklength(self) -> Iterator[Figure]:
        self._require_blocklengths()
        yield Figure("blocklength", "blocklength", ("eta", "simulated"), self._shaper)

    def spans(self) -> Iterator[Figure]:
        require(len(self.point.span_counts) > 1, "the sweep has one number of spans")
        yield self._along("spans", "spans")

    def symbol_rate(self) -> Iterator[Figure]:
        require(len(self.point.rates_gbd) > 1, "the sweep has one symbol rate")
        yield self._along("symbol_rate", "symbol_rate_gbd")

    def _along(self, name: str, axis: str) -> Figure:
        shaped = any("blocklength" in signal.spec for signal in self.sweep.signals)
        options = self._link | {
            "axis": axis,
            "blocklength": self.point.blocklength if shaped else None,
        }
        return Figure(name, "link_sweep", ("eta", "simulated"), options)

    def signals(self) -> Iterator[Figure]:
        kinds = {s.name: s.spec["kind"] for s in self.sweep.signals if s.spec["kind"] != "iid"}
        require(len(kinds) > 1, "the sweep has no two signals to compare, i.i.d. aside")
        shaped = any("blocklength" in signal.spec for signal in self.sweep.signals)
        options = self._link | {"mapping": self.point.mapping if shaped else None}
        yield Figure("signals", "signals", ("eta", "simulated"), options)

    def channels(self) -> Iterator[Figure]:
        require(len(self.sweep.combs) > 1, "the sweep has one number of channels")
        self._require_blocklengths()
        options = self._shaper | {"mapping": self.point.mapping}
        yield Figure("channels", "channels", ("eta", "simulated"), options)

    def psd_reduction(self) -> Iterator[Figure]:
        options = self._shaper | {"blocklength": self.point.blocklengths("psd_blocklength", 2)}
        yield Figure("psd_reduction", "psd_reduction", ("psd",), options)

    def covariances(self) -> Iterator[Figure]:
        lengths, mapping = self.point.blocklengths("covariance_blocklength", 3), self.point.mapping
        require(lengths[0] >= 3 * mapping, "the blocks are too short to hold three symbols")
        max_delay = min(round(1.2 * max(lengths) / mapping), LONGEST_PLOTTED_DELAY)
        window = min(
            max(round(2.5 * lengths[0] / mapping), 4), LARGEST_CONTOUR, self.config.model.window
        )
        require(window > 3, "model.window is too small")
        signals = [self.point.by_blocklength[length] for length in lengths]
        symbols = self.config.figures.emulated_symbols
        inputs = {
            "exact": [self.jobs.covariances(signal) for signal in signals],
            "emulated": [
                self.jobs.emulation(
                    signal, symbols, max(max_delay, window), window * (signal is signals[0])
                )
                for signal in signals
            ],
        }
        spec = {
            "blocklengths": lengths,
            "mapping": mapping,
            "max_delay": max_delay,
            "window": window,
        }
        outputs = {"covariances": "tables/covariances.parquet"}
        self.tables |= self.jobs.builder.published("covariance_curves", spec, inputs, outputs)
        yield Figure("covariances", "covariances", ("covariances",), spec | {"symbols": symbols})

    def channel_functions(self) -> Iterator[Figure]:
        model, link = self.config.model, self.point.link
        require(min(model.memory, model.window) > 3, "model.memory or model.window is too small")
        self.tables |= self.jobs.builder.published(
            "channel_functions",
            {"memory": model.memory},
            {"kernels": [self.jobs.kernels(link)]},
            {"channel_functions": "tables/channel_functions.parquet"},
            megabytes=self.jobs.kernel_megabytes(link),
        )
        yield Figure("channel_functions", "channel_functions", ("channel_functions",), self._link)

    def contributions(self) -> Iterator[Figure]:
        point = self.point
        require(len(point.span_counts) + len(point.rates_gbd) > 2, "the sweep has one link")
        options = self._shaper | {"blocklength": point.blocklength, "mapping": point.mapping}
        yield Figure("contributions", "contributions", ("eta",), options)

    def memory_convergence(self) -> Iterator[Figure]:
        options = self._shaper | {
            "channels": 1,
            "spans": self.point.memory_spans,
            "blocklength": self.point.blocklengths("memory_blocklength", 1)[0],
            "mapping": self.point.mapping,
        }
        yield Figure("memory_convergence", "memory_convergence", ("memory", "simulated"), options)

    def error_maps(self) -> Iterator[Figure]:
        require("comparison" in self.tables, "nothing is simulated")
        point, simulated = self.point, simulated_signals(self.config.simulation, self.sweep)
        lengths = {signal.spec["blocklength"] for signal in point.shaper if signal in simulated}
        require(len(lengths) > 1, "one blocklength at most is simulated")
        require(len(point.span_counts) + len(point.rates_gbd) > 2, "the sweep has one link")
        for index, power in enumerate(launch_powers(self.config)):
            suffix = "_" + power.lower().translate(AS_IDENTIFIER) if index else ""
            for name, models in (
                ("error_maps", ["egn", "megn_approx"]),
                ("error_maps_refined", ["refined"]),
            ):
                covering = [
                    m for m in models if len(self.sweep.combs[0]) == 1 or m != "megn_approx"
                ]
                options = self._shaper | {"power": power, "models": covering}
                yield Figure(name + suffix, "error_maps", ("comparison",), options)

    def experiment(self) -> Iterator[Figure]:
        require("experiment" in self.tables, "the config has no `experiment` section")
        yield Figure("experiment", "experiment", ("experiment",), {})


def plan_figures(catalogue: Catalogue) -> tuple[list[Spec], list[str]]:
    """Add the figure jobs. Returns what the report needs of each, and their PNG files."""
    config, builder = catalogue.config.figures, catalogue.jobs.builder
    for kind in config.only or ():
        if kind not in catalogue.KINDS:
            raise InputError(
                f"figures.only: got {kind!r}; allowed are {', '.join(catalogue.KINDS)}"
            )
    described, images = [], []
    for kind in catalogue.KINDS if config.only is None else config.only:
        method: Callable[[], Iterator[Figure]] = getattr(catalogue, kind)
        try:
            figures = list(method())
        except CannotDrawError as reason:
            builder.plan.notes.append(f"Skipping the figure {kind}: {reason}.")
            continue
        for figure in figures:
            spec = {"module": figure.module, "options": figure.options}
            outputs = builder.published(
                "figure",
                spec | {"style": config.style.model_dump()},
                _present(figure.tables, catalogue.tables),
                {suffix: f"figures/{figure.name}.{suffix}" for suffix in ("pdf", "png", "parquet")},
                name=f"figure_{figure.name}",
                also_reads=[f"megn_lib/plots/{figure.module}.py"],
                megabytes=200
                + 2e-3 * len(catalogue.sweep.links) * len(catalogue.sweep.signals) * 50,
            )
            described.append(spec | {"name": figure.name})
            images.append(outputs["png"])
    return described, images


def _present(names: tuple[str, ...], tables: Mapping[str, str]) -> dict[str, list[str]]:
    return {name: [tables[name]] for name in names if name in tables}
