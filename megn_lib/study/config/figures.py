"""The `figures` section of a config."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from megn_lib.study.config.types import (
    Count,
    Dimensions,
    Number,
    OneOrMore,
    Section,
    Text,
    Whole,
    ZeroOrMore,
    folder_name,
)

FileName = Annotated[Text, AfterValidator(folder_name)]
Place = dict[str, Number | str | None]
"""Values by column. `null` is an option that is unset, such as the optimal launch power."""

SHORTHANDS = ("symbol_rate_gbd", "spans", "blocklength", "mapping")
OF_THE_PAPERS_FIGURES = (
    *("psd_blocklength", "covariance_blocklength", "emulated_symbols"),
    *("memory_blocklength", "memory_spans"),
)


def _rising(limits: list[float | None]) -> list[float | None]:
    low, high = limits
    if low is not None and high is not None and low >= high:
        raise ValueError(f"got [{low:g}, {high:g}]; the lower limit comes first")
    return limits


Limits = Annotated[list[Number | None], Field(min_length=2, max_length=2), AfterValidator(_rising)]
"""`null` leaves one end to the data."""
Label = Annotated[str, Field(max_length=80)]


class StyleConfig(Section):
    font_size_pt: Annotated[Number, Field(ge=4, le=16)] = 8.0
    column_width_in: Annotated[Number, Field(ge=2.5, le=10)] = 3.5
    """Figures are one or two columns wide."""
    dpi: Annotated[Whole, Field(ge=30, le=1200)] = 200
    caption: bool = True
    """Whether a figure says under its panels what is held."""


class AxesConfig(Section):
    """Limits and labels for the panels of one figure."""

    panel: Annotated[str, Field(pattern="^[a-z]$")] | None = None
    """The letter in its title. By default all panels."""
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    x_label: Label | None = None
    y_label: Label | None = None
    title: Label | None = None


class MeasuredConfig(Section):
    """Measured points, laid over every curve that has their axes."""

    path: Annotated[str, Field(min_length=1)]
    """A table of snr_db, q_db, ber or osnr_db against swept keys, beside the config."""
    name: Text | None = None
    """In the legend."""
    columns: dict[Text, Text] = {}
    """The name that each column should have, by the name that it has."""
    where: dict[Text, OneOrMore[Number | str]] = {}
    """Take only the rows that have these values."""
    key_left_out = {str: "path"}


class CurveConfig(Section):
    """Columns of tables/eta.parquet against another."""

    x: Text
    along: Text | None = None
    """The swept column that varies along a curve, where `x` is a result such as snr_db."""
    y: Annotated[OneOrMore[Text], Field(max_length=6)]
    """One panel each."""
    by: ZeroOrMore[Text] = []
    """Swept columns whose values get a curve each. Every signal has its own in any case."""
    model: Annotated[OneOrMore[Text], Field(max_length=4)] = ["effective"]
    at: Place = {}
    """Where this figure departs from the operating point."""
    log: ZeroOrMore[Literal["x", "y"]] | None = None
    """The logarithmic axes. By default x, if its values look so."""
    name: FileName | None = None


class MapConfig(Section):
    """A column of tables/eta.parquet over two swept ones."""

    x: Text
    y: Text
    colour: Text
    model: Text = "effective"
    at: Place = {}
    """Where this figure departs from the operating point."""
    name: FileName | None = None


class FiguresConfig(Section):
    """The figures and their operating point. What is left out is chosen from the sweep."""

    at: Place = {}
    """The value at which a swept column is held in the figures that do not vary it."""
    symbol_rate_gbd: Number | None = None
    spans: Count | None = None
    blocklength: Count | None = None
    mapping: Dimensions | None = None
    curves: ZeroOrMore[CurveConfig] = []
    maps: ZeroOrMore[MapConfig] = []
    psd_blocklength: OneOrMore[Count] | None = None
    covariance_blocklength: OneOrMore[Count] | None = None
    """The contour plots show the first."""
    emulated_symbols: Annotated[Whole, Field(ge=4096, le=50_000_000)] = 1_000_000
    memory_blocklength: Count | None = None
    memory_spans: OneOrMore[Count] | None = None
    only: ZeroOrMore[Text] | None = None
    """The kinds of figure to draw besides `curves` and `maps`, or `paper`, or `all`. By default,
    those that answer the study's question."""
    measured: ZeroOrMore[MeasuredConfig] = []
    axes: dict[str, OneOrMore[AxesConfig]] = {}
    """By the name of a figure's files."""
    style: StyleConfig = StyleConfig()

    @property
    def sets_up_the_papers(self) -> bool:
        """Whether a key is given that only the paper's figures read."""
        fields = type(self).model_fields
        return any(getattr(self, key) != fields[key].default for key in OF_THE_PAPERS_FIGURES)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        for key in SHORTHANDS:
            if key in self.at and getattr(self, key) is not None:
                raise ValueError(f"give {key} or at.{key}, not both")
        return self
