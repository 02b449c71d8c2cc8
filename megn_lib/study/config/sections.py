"""The sections whose keys follow from the library's parameters."""

# mypy: disable-error-code="misc"
# (mypy cannot follow a base class that a function makes.)
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_serializer,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from megn_lib.errors import at_key
from megn_lib.link.amplifiers import Amplifier, Direction, Kind, Levelling, Pump, Roadm
from megn_lib.link.comb import CHANNEL_PARAMETERS, Comb, Placement
from megn_lib.link.fibres import FIBRES
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.link.transceiver import Transceiver
from megn_lib.parameters import REQUIRED, Parameter, parameters_of
from megn_lib.signals.source import PAPER_PMF
from megn_lib.study.columns import PARAMETERS, SPAN_PARAMETERS, SWEEP_PARAMETERS, steps_of
from megn_lib.study.config.signals import FileName, SignalEntry
from megn_lib.study.config.types import (
    Count,
    Dimensions,
    Number,
    OneOrMore,
    Pmf,
    Section,
    Text,
    Whole,
    ZeroOrMore,
    as_list,
    described,
    is_range,
    many_values,
    one_value,
    section_of,
)

FIBRE_HELP = f"A fibre by name, which sets its loss, dispersion, γ and slopes: {', '.join(FIBRES)}."
NULLS: dict[str, Any] = {p.field: None for p in parameters_of(Span) if p.is_optional}
NULLS |= {"pumps": (), "roadm": None, "loss_by_frequency_db_per_km": ()}
"""What `null` makes of the keys that a span can do without."""
PLAIN_KEYS = {
    **{("link", p.field): p.name for p in parameters_of(Link)},
    **{("receiver", p.name): p.name for p in parameters_of(Transceiver)},
    **{("wdm", p.name): p.name for p in (*parameters_of(Comb), *CHANNEL_PARAMETERS)},
    ("model", "launch_power_dbm"): "launch_power_dbm",
}
"""The paths that a sweep has a key for."""
PATH_SECTIONS = {"link", "wdm", "receiver"}
EMPTY_ROADM = "is empty; write `{}` for the default ROADM, or leave the key out"
FLAT_KEYS = {"gain_db", "tilt_db_per_thz", "gain_ripple_db"}
Power = Annotated[Number, Field(ge=-60, le=40)]
Precision = Annotated[Number, Field(ge=1e-4, le=0.5)]


def keys_of(parameters: Iterable[Parameter], **defaults: Any) -> Any:
    """A base class with a key for each of `parameters`."""
    keys: dict[str, Any] = {}
    for p in parameters:
        default = defaults.get(p.field, p.default)
        kind = one_value(p) | None if default is None else one_value(p)
        keys[p.field] = kind, described(p, default)
    return section_of("Keys", Section, keys)


def _require_one_nonlinearity(given: dict[str, Any]) -> None:
    if given.keys() >= {"gamma_per_w_km", "effective_area_um2"}:
        raise ValueError("give gamma_per_w_km or effective_area_um2, not both")


class BandConfig(keys_of(parameters_of(Amplifier))):
    """With a gain, a tilt or a gain ripple it is flat."""

    kind: Kind | None = None
    gain_ripple_db: list[tuple[Number, Number]] = []
    noise_figure_ripple_db: list[tuple[Number, Number]] = []
    """Pairs of an offset in GHz, and what is added there."""
    noise_figure_by_power_db: list[tuple[Number, Number]] = []
    """Pairs of a launch power in dBm, and what is added to the noise figure at it."""
    noise_figure_by_gain_db: list[tuple[Number, Number]] = []
    """Pairs of a gain in dB, and the noise figure at it."""
    band_thz: tuple[Number, Number] | None = None
    """The lowest and the highest frequency that it amplifies, and fills with noise."""

    def build(self, kind: Kind = "restoring") -> Amplifier:
        has_gain = self.model_dump(exclude_defaults=True).keys() & FLAT_KEYS
        given: dict[str, Any] = {"kind": "flat" if has_gain else kind} | self.given
        given["bands"] = [band.build(given["kind"]) for band in given.get("bands", ())]
        return Amplifier(**given)


class AmplifierConfig(BandConfig):
    """Its kind alone will do, or a list of its bands."""

    bands: list[BandConfig] = []
    """Amplifiers side by side, each with its `band_thz`."""

    @model_validator(mode="before")
    @classmethod
    def _kind_alone(cls, value: Any) -> Any:
        if value is None:
            raise ValueError("is empty; write `none` for no amplifier, or leave the key out")
        if isinstance(value, list) and any(isinstance(one, str) for one in value):
            raise ValueError(f"got several kinds; write `sweep: {{amplifier: {value!r:.60}}}`")
        if isinstance(value, list):
            return {"bands": value}
        return {"kind": value or "none"} if isinstance(value, str) or value is False else value


class RoadmConfig(keys_of(parameters_of(Roadm))):
    levelling: Levelling = "launch"
    """To the channels' relative powers as launched, to equal powers, or to equal densities."""
    output_ripple_db: list[tuple[Number, Number]] = []
    """Pairs of an offset in GHz, and what is added to the level there."""
    keeps_shortfall: bool = False
    """Whether the amplifiers behind it leave channels weak that arrived below its level."""
    booster: AmplifierConfig = AmplifierConfig()

    def build(self) -> Roadm:
        given: dict[str, Any] = self.given | {"booster": self.booster.build("flat")}
        return Roadm(**given)


class PumpConfig(keys_of(parameters_of(Pump))):
    direction: Direction = "backward"


class SpanConfig(keys_of(SPAN_PARAMETERS, **{p.field: None for p in SPAN_PARAMETERS})):
    """A key that is left out comes from `link.span`, and failing that from the paper's fibre."""

    fibre: Text | None = Field(default=None, description=FIBRE_HELP)
    name: Text | None = None
    """What tables call it, such as its two sites."""
    loss_db: Number | None = None
    """All of its losses together. What the lumped ones leave is spread along the fibre."""
    loss_by_frequency_db_per_km: list[tuple[Number, Number]] | None = None
    """Pairs of a frequency in THz, and the fibre's loss there."""
    amplifier: AmplifierConfig = Field(default=None)  # type: ignore[assignment]
    pumps: ZeroOrMore[PumpConfig] | None = None
    roadm: RoadmConfig | None = None
    """Ahead of the fibre."""

    @model_validator(mode="after")
    def _one_nonlinearity(self) -> Self:
        _require_one_nonlinearity(self.given)
        return self

    @property
    def nulls(self) -> list[str]:
        """The keys that were given as `null`, rather than left out."""
        return sorted(self.model_fields_set - self.given.keys())

    @model_serializer(mode="wrap")
    def _with_nulls(self, dump: Any) -> Any:
        return dump(self) | dict.fromkeys(self.nulls)

    def values(self) -> dict[str, Any]:
        """What is given, as `Span` takes it."""
        built: dict[str, Any] = {}
        for key in ("amplifier", "roadm", "pumps"):
            with at_key(key):
                if isinstance(part := self.given.get(key), list):
                    built[key] = [Pump(**pump.given) for pump in part]
                elif part:
                    built[key] = part.build()
        return self.given | built | {key: NULLS[key] for key in self.nulls if key in NULLS}


def _route_rows(value: Any, info: ValidationInfo) -> Any:
    from megn_lib.networks.spreadsheet import route_keys

    folder = info.context or Path()
    return route_keys(folder / Path(value).expanduser()) if isinstance(value, str) else value


Route = Annotated[
    OneOrMore[SpanConfig],
    BeforeValidator(_route_rows, json_schema_input_type=str | list[SpanConfig]),
]


class LinkConfig(keys_of(parameters_of(Link))):
    span: SpanConfig = SpanConfig()
    """What all spans have in common."""
    route: Route | None = None
    """Unequal spans in order, or a spreadsheet of them. A sweep's `spans` counts from the start."""
    end_roadm: RoadmConfig | None = None
    """One more, behind the last span. Give it `booster: none` if it has none."""

    @model_validator(mode="after")
    def _nulls_are_clear(self) -> Self:
        if "end_roadm" in self.model_fields_set and not self.end_roadm:
            raise ValueError(f"end_roadm {EMPTY_ROADM}")
        spans = {f"route[{index}]": own for index, own in enumerate(self.route or [])}
        for place, span in ({"span": self.span} | spans).items():
            if "roadm" in span.nulls and not self.span.roadm:
                raise ValueError(f"{place}.roadm {EMPTY_ROADM}")
            if keys := [key for key in span.nulls if key in self.span.given and key not in NULLS]:
                raise ValueError(f"{place}.{keys[0]} is empty; give a value, or leave the key out")
        return self


class ReceiverConfig(keys_of(parameters_of(Transceiver))):
    """The lasers, the phase recovery and the code. By default the transceiver is perfect."""

    back_to_back: FileName | list[tuple[Number, Number]] | None = None
    """A file of the BER or Q against the OSNR in 0.1 nm, or pairs of an OSNR in dB and a BER."""
    modes: FileName | None = None
    """A file of a transceiver's modes."""
    mode: Text | None = None
    """One of the file `modes`. It gives the symbol rate, signal and receiver their defaults."""


class ChannelConfig(keys_of(parameters_of(Placement), offset_ghz=REQUIRED)):
    signal: SignalEntry | None = None
    """One signal. Without it the channel carries each of `signals` in turn."""


class WdmConfig(keys_of(CHANNEL_PARAMETERS)):
    channels: OneOrMore[Count] = [1]
    """Numbers of equal channels."""
    spacing_ghz: Number = Comb.spacing_ghz
    plan: OneOrMore[ChannelConfig] | None = None
    """Channels one by one, instead of equal ones."""
    under_test: Annotated[Whole, Field(ge=0)] | None = None
    """The channel that tables and figures are about, counted from 0. By default the middle one."""
    every_channel: bool = False
    """Also write tables/channels.parquet, with the η and SNR of each channel."""

    @model_validator(mode="after")
    def _comb_or_plan(self) -> Self:
        if self.plan and self.channels != [1]:
            raise ValueError("give channels or plan, not both")
        return self


class ExperimentConfig(keys_of(parameters_of(Transceiver))):
    """SNR against blocklength at fixed powers, with ASE, beside your own measurements."""

    symbol_rate_gbd: Number = Link.symbol_rate_gbd
    spans: Count
    span: SpanConfig = SpanConfig()
    launch_power_dbm: OneOrMore[Power]
    blocklength: OneOrMore[Count]
    mapping: Dimensions = 4
    pmf: Pmf = list(PAPER_PMF)
    precision: Precision = 0.003
    """The relative standard error of the simulated noise."""
    measurements: Annotated[str, Field(min_length=1)] | None = None
    """A CSV file of blocklength, SNR in dB and its error, relative to the config's folder."""
    calibration_blocklength: Count | None = None
    """Noise is added until the SNR there is the measured one. By default the longest."""
    calibration_snr_db: Number | None = None
    """The SNR to calibrate to when there are no measurements."""

    @model_validator(mode="after")
    def _calibration_is_possible(self) -> Self:
        if self.calibration_blocklength not in (None, *self.blocklength):
            raise ValueError("calibration_blocklength must be one of blocklength")
        if self.measurements and self.calibration_snr_db is not None:
            raise ValueError("give measurements or calibration_snr_db, not both")
        return self


SWEPT_NUMBERS = {
    p.name: (many_values(one_value(p)) | None, described(p, None)) for p in SWEEP_PARAMETERS
}


class SweepEntry(section_of("Keys", Section, SWEPT_NUMBERS)):
    """Every combination of the values given. The other sections supply what is left out."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    fibre: OneOrMore[Text] | None = Field(default=None, description=FIBRE_HELP)
    paths: SkipJsonSchema[dict[str, OneOrMore[Any]]] = {}
    """The values of the keys that lead into `link`, `wdm` or `receiver`."""

    @model_validator(mode="before")
    @classmethod
    def _sorted_out(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        entry: dict[str, Any] = {"paths": {}}
        for key, values in _flat(given):
            key = key if key in cls.model_fields else PLAIN_KEYS.get(tuple(steps_of(key)), key)
            section, *way = steps_of(key)
            is_path = section in PATH_SECTIONS and way and "*" not in key
            if key in entry or key in entry["paths"]:
                raise ValueError(f"{key} is given twice")
            if "." in key and not is_path:
                raise ValueError(
                    f"{key} is no part of the system, so it cannot be swept here. A signal's "
                    "parameters take lists under `signals`; for anything else, run another study"
                )
            # `phase_window: null` is no tracker, whatever `receiver` says.
            is_value = is_path or (key in PARAMETERS and PARAMETERS[key].is_optional)
            (entry["paths"] if is_path else entry)[key] = as_list(values) if is_value else values
        return entry

    @model_validator(mode="after")
    def _one_nonlinearity(self) -> Self:
        _require_one_nonlinearity(self.given)
        of_all = {p.field: p.name for p in SPAN_PARAMETERS if p.name in self.given}
        for key in self.paths:
            *way, last = (step for step in steps_of(key) if isinstance(step, str))
            if last in of_all and way[-1] in ("span", "route"):
                raise ValueError(f"{of_all[last]} applies to every span, so it would replace {key}")
        return self

    @property
    def given(self) -> dict[str, Any]:
        return {key: v for key, v in super().given.items() if key != "paths"} | self.paths

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Any) -> Any:
        content = dump(self)
        paths = content.pop("paths", {})
        return content | paths


def _flat(content: dict[Any, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    """`pumps: {power_mw: […]}` does for `pumps.power_mw: […]`."""
    for name, value in content.items():
        key = f"{start}{name}"
        if isinstance(value, dict) and value and not is_range(value) and key not in SWEPT_NUMBERS:
            yield from _flat(value, f"{key}.")
        else:
            yield key, value
