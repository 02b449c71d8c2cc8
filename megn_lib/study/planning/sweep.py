"""The links, signals and combs that a config spells out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from megn_lib.errors import InputError, require_integer
from megn_lib.kernels.cost import require_affordable
from megn_lib.link.link import MAX_SPANS, Link
from megn_lib.link.span import Span, gamma_from_effective_area
from megn_lib.signals.channel import Channel, comb_offsets_ghz, index_under_test, require_apart
from megn_lib.signals.iid import Gaussian
from megn_lib.signals.source import Source
from megn_lib.study.config.schema import Config, LinkConfig, SpanConfig, WdmConfig
from megn_lib.study.config.signals import Blocks, FileEntry, SignalEntry, SymbolsEntry
from megn_lib.study.plan import Spec
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.signal_spec import signal_from_spec

MAX_POINTS = 200_000
DEFAULT_NAMES = {"iid": "i.i.d.", "gaussian": "Gaussian", "maxwell_boltzmann": "Maxwell–Boltzmann"}


@dataclass(frozen=True, eq=False)
class SweptSignal:
    name: str
    spec: Spec
    period_symbols: int = 1
    max_delay: int | None = None
    file_megabytes: float = 0

    @property
    def labels(self) -> Spec:
        keys = ("kind", "blocklength", "mapping")
        return {"signal": self.name} | {key: self.spec.get(key) for key in keys}

    @property
    def file_label(self) -> str:
        if "blocklength" in self.spec:
            return "{kind}_n{blocklength}_h{mapping}".format(**self.spec)
        return self.spec["kind"]


@dataclass(frozen=True, eq=False)
class Comb:
    """A channel whose signal is None carries the swept one."""

    offsets_ghz: tuple[float, ...] = (0.0,)
    powers_db: tuple[float, ...] = (0.0,)
    signals: tuple[SweptSignal | None, ...] = (None,)
    under_test: int = 0

    def __len__(self) -> int:
        return len(self.offsets_ghz)

    @property
    def places(self) -> list[Spec]:
        pairs = zip(self.offsets_ghz, self.powers_db, strict=True)
        return [{"offset_ghz": offset, "relative_power_db": power} for offset, power in pairs]


@dataclass(frozen=True)
class Sweep:
    links: list[Link]
    signals: list[SweptSignal]
    combs: list[Comb]


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put the config's key in front of the library's complaint."""
    try:
        yield
    except InputError as error:
        where = f"{key}.{error.parameter}" if error.parameter else key
        raise InputError(f"{where}: {error.problem}") from None


def resolve_sweep(config: Config, builder: PlanBuilder) -> Sweep:
    _require_few_points(config)
    default_count = len(config.link.route or Link.spans)
    links: dict[Link, None] = {}
    for index, entry in enumerate(config.sweep):
        for rate, count in product(entry.symbol_rate_gbd, entry.spans or [default_count]):
            links[build_link(config.link, rate, count, f"sweep[{index}]")] = None

    signals: dict[tuple, SweptSignal] = {}
    for index, signal_entry in enumerate(config.signals):
        for signal in expand_signal(signal_entry, builder, f"signals[{index}]"):
            identity = (signal.name, signal.spec.get("blocklength"), signal.spec.get("mapping"))
            if signals.setdefault(identity, signal).spec != signal.spec:
                raise InputError(
                    f"signals[{index}]: two signals are called {signal.name!r}; give each a `name`"
                )

    combs = _combs(config.wdm, builder)
    with at_key("wdm"):
        for link, comb in product(links, combs):
            require_apart(comb.offsets_ghz, link.channel_width_ghz)
            spread_ghz = max(comb.offsets_ghz) - min(comb.offsets_ghz)
            require_affordable(link, spread_ghz if config.wdm.every_channel else spread_ghz / 2)
    return Sweep(list(links), list(signals.values()), combs)


def _require_few_points(config: Config) -> None:
    links = sum(len(e.symbol_rate_gbd) * len(e.spans or [1]) for e in config.sweep)
    signals = sum(
        len(e.blocklength) * len(e.mapping) if isinstance(e, Blocks) else 1 for e in config.signals
    )
    if (points := links * signals * len(config.wdm.channels)) > MAX_POINTS:
        raise InputError(
            f"the sweep has {points:,} points; the limit is {MAX_POINTS:,}, so split it"
        )


def build_link(
    config: LinkConfig, rate_gbd: float, count: int, key: str, span_key: str = "link"
) -> Link:
    with at_key("link"):
        Link(roll_off=config.roll_off, wavelength_nm=config.wavelength_nm)
    with at_key(f"{span_key}.span"):
        spans = [_span(config, config.span)]
    for index, own in enumerate(config.route or []):
        with at_key(f"link.route[{index}]"):
            spans.append(_span(config, own))
    with at_key(key):
        require_integer("spans", count, 1, len(config.route) if config.route else MAX_SPANS)
        link = Link(
            symbol_rate_gbd=rate_gbd,
            spans=spans[1 : count + 1] if config.route else spans * count,
            roll_off=config.roll_off,
            wavelength_nm=config.wavelength_nm,
        )
        require_affordable(link)
        if link.nonlinear_phase_rad_per_w == 0:
            raise InputError("gamma_per_w_km is 0 in every span, so there is no NLI to study")
    return link


def _span(config: LinkConfig, own: SpanConfig) -> Span:
    keys: dict = {}
    for layer in (config.span, own):
        keys |= layer.model_dump(exclude_none=True)
        if (area := keys.pop("effective_area_um2", None)) is not None:
            keys["gamma_per_w_km"] = gamma_from_effective_area(area, config.wavelength_nm)
    return Span(**keys)


def expand_signal(entry: SignalEntry, builder: PlanBuilder, key: str) -> list[SweptSignal]:
    """Each generated signal is built once here, so that a bad one fails before any job runs."""
    spec = entry.model_dump(exclude_none=True, exclude={"name", "path", "max_delay"})
    with at_key(key):
        if isinstance(entry, FileEntry):
            path, spec["file"] = builder.user_file(entry.path)
            max_delay = entry.max_delay if isinstance(entry, SymbolsEntry) else None
            return [
                SweptSignal(entry.name or path.stem, spec, 1, max_delay, path.stat().st_size / 1e6)
            ]
        specs = [spec]
        if isinstance(entry, Blocks):
            pairs = product(sorted(entry.blocklength), sorted(entry.mapping))
            specs = [spec | {"blocklength": n, "mapping": h} for n, h in pairs]
        default = f"{spec['order']}-QAM" if entry.kind == "qam" else entry.kind.upper()
        name = entry.name or DEFAULT_NAMES.get(entry.kind, default)
        return [SweptSignal(name, one, _period_symbols(one)) for one in specs]


def _period_symbols(spec: Spec) -> int:
    source = signal_from_spec(spec, locate=Path)
    return source.period_symbols if isinstance(source, Source) else 1


def _combs(config: WdmConfig, builder: PlanBuilder) -> list[Comb]:
    signals: list[SweptSignal | None] = []
    for index, channel in enumerate(config.plan or []):
        key = f"wdm.plan[{index}]"
        with at_key(key):
            Channel(signal=Gaussian(), **channel.model_dump(exclude={"signal"}))
        own = expand_signal(channel.signal, builder, f"{key}.signal") if channel.signal else [None]
        if len(own) > 1:
            raise InputError(f"{key}.signal: a channel takes one blocklength and one mapping")
        signals += own

    def comb(offsets: list[float], powers: list[float], carried: list[SweptSignal | None]) -> Comb:
        if config.under_test is not None:
            require_integer("under_test", config.under_test, 0, len(offsets) - 1)
        index = index_under_test(offsets, config.under_test)
        return Comb(tuple(offsets), tuple(powers), tuple(carried), index)

    with at_key("wdm"):
        if config.plan:
            places = [(c.offset_ghz, c.relative_power_db) for c in config.plan]
            planned = comb(
                [offset for offset, _ in places], [power for _, power in places], signals
            )
            if planned.signals[planned.under_test] is not None:
                raise InputError(
                    f"channel {planned.under_test} is under test, so it carries `signals` "
                    "and takes no `signal` of its own"
                )
            return [planned]
        return [
            comb(comb_offsets_ghz(count, config.spacing_ghz), [0.0] * count, [None] * count)
            for count in sorted(config.channels)
        ]
