"""Every key of a config. Physical ranges are checked where the library's objects are built."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from megn_lib.kernels.compute import MAX_MEMORY, MAX_WINDOW, PAPER_MEMORY
from megn_lib.link.link import Link
from megn_lib.signals.source import PAPER_PMF
from megn_lib.study.config.signals import IidEntry, SignalEntry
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
    folder_name,
)

Power = Annotated[Number, Field(ge=-60, le=40)]
Precision = Annotated[Number, Field(ge=1e-4, le=0.5)]


class SpanConfig(Section):
    """A key that is left out comes from `link.span`, and failing that from the paper's fibre."""

    length_km: Number | None = None
    loss_db_per_km: Number | None = None
    dispersion_ps_per_nm_km: Number | None = None
    gamma_per_w_km: Number | None = None
    effective_area_um2: Number | None = None
    """Instead of γ, which then follows from n₂ = 2.6e-20 m²/W."""
    extra_loss_db: Number | None = None
    """Lumped, between the fibre and its amplifier."""
    noise_figure_db: Number | None = None

    @model_validator(mode="after")
    def _one_nonlinearity(self) -> Self:
        if self.gamma_per_w_km is not None and self.effective_area_um2 is not None:
            raise ValueError("give gamma_per_w_km or effective_area_um2, not both")
        return self


class LinkConfig(Section):
    roll_off: Number = Link.roll_off
    wavelength_nm: Number = Link.wavelength_nm
    span: SpanConfig = SpanConfig()
    """What all spans have in common."""
    route: OneOrMore[SpanConfig] | None = None
    """Unequal spans, in order. A sweep's `spans` then counts from the route's start."""


class SweepEntry(Section):
    """Every symbol rate with every number of spans."""

    symbol_rate_gbd: OneOrMore[Number] = [Link.symbol_rate_gbd]
    spans: OneOrMore[Count] | None = None
    """10, or the whole route."""


class ChannelConfig(Section):
    offset_ghz: Number
    relative_power_db: Number = 0.0
    signal: SignalEntry | None = None
    """One signal. Without it the channel carries each of `signals` in turn."""


class WdmConfig(Section):
    channels: OneOrMore[Count] = [1]
    """Sizes of combs of equal channels."""
    spacing_ghz: Number = 50.0
    plan: OneOrMore[ChannelConfig] | None = None
    """Channels one by one, instead of a comb."""
    under_test: Annotated[Whole, Field(ge=0)] | None = None
    """The channel that tables and figures are about, counted from 0. By default the middle one."""
    every_channel: bool = False
    """Also write tables/channels.parquet, with the η and SNR of each channel."""

    @model_validator(mode="after")
    def _comb_or_plan(self) -> Self:
        if self.plan and self.channels != [1]:
            raise ValueError("give channels or plan, not both")
        return self


class ModelConfig(Section):
    memory: Annotated[Whole, Field(ge=0, le=MAX_MEMORY)] = PAPER_MEMORY
    """M of the paper's models."""
    launch_power_dbm: Power | None = None
    """For the SNR. By default each model's optimum."""
    memory_tolerance: OneOrMore[Annotated[Number, Field(gt=0, lt=1)]] = [0.01, 0.001]
    """tables/memory_needed.parquet gives the M that keeps η within each of these."""
    window: Annotated[Whole, Field(ge=1, le=MAX_WINDOW)] = PAPER_MEMORY
    """The longest gap in the double sums."""
    resolution: Annotated[Number, Field(ge=0.25, le=8)] = 1.0
    """Scales the sampling of the kernels' integrals."""


class SimulationConfig(Section):
    enabled: bool = True
    precision: Precision = 0.005
    """The relative standard error of η to stop at."""
    power_above_optimum_db: ZeroOrMore[Annotated[Number, Field(ge=-40, le=20)]] | None = None
    """Launch powers, relative to the optimum for i.i.d. symbols. By default −15, unless
    `launch_power_dbm` is given."""
    launch_power_dbm: ZeroOrMore[Power] = []
    """Absolute launch powers."""
    optimum_spans: Count | None = None
    """Take the optimum of this many spans for every distance, so that one run serves them all."""
    blocklength: OneOrMore[Count] | None = None
    """Of the shapers, simulate only these blocklengths."""
    max_channels: Count = 9
    """Wider combs are left to the model."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    step_refinement: Annotated[Number, Field(ge=0.1, le=64)] = 1.0
    """Multiplies the steps per span."""

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return {"enabled": value} if isinstance(value, bool) else value


class StyleConfig(Section):
    font_size_pt: Annotated[Number, Field(ge=4, le=16)] = 8.0
    column_width_in: Annotated[Number, Field(ge=2.5, le=10)] = 3.5
    """Figures are one or two columns wide."""
    dpi: Annotated[Whole, Field(ge=30, le=1200)] = 200


class FiguresConfig(Section):
    """The figures' operating point. What is left out is chosen from the sweep."""

    symbol_rate_gbd: Number | None = None
    spans: Count | None = None
    blocklength: Count | None = None
    mapping: Dimensions | None = None
    psd_blocklength: OneOrMore[Count] | None = None
    covariance_blocklength: OneOrMore[Count] | None = None
    """The contour plots show the first."""
    emulated_symbols: Annotated[Whole, Field(ge=4096, le=50_000_000)] = 1_000_000
    memory_blocklength: Count | None = None
    memory_spans: OneOrMore[Count] | None = None
    only: ZeroOrMore[Text] | None = None
    """Draw just these figures."""
    style: StyleConfig = StyleConfig()


class ExperimentConfig(Section):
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


class Config(Section):
    """A megn study."""

    format_version: Literal[1] = 1
    name: Annotated[Text, AfterValidator(folder_name)] | None = None
    """Results go to results/<name>. By default the config file's own name."""
    link: LinkConfig = LinkConfig()
    sweep: OneOrMore[SweepEntry] = [SweepEntry()]
    signals: OneOrMore[SignalEntry] = [IidEntry(kind="iid")]
    wdm: WdmConfig = WdmConfig()
    model: ModelConfig = ModelConfig()
    simulation: SimulationConfig = SimulationConfig()
    figures: FiguresConfig = FiguresConfig()
    experiment: ExperimentConfig | None = None
    threads: Annotated[Count, Field(le=1024)] = 1
    """Per kernel or simulation job. Results do not depend on it."""
