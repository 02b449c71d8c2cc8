"""Every key of a config. Physical ranges are checked where the library's objects are built."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_serializer

from megn_lib.kernels.bank import MAX_MEMORY, MAX_WINDOW, PAPER_MEMORY
from megn_lib.study.config.figures import FiguresConfig
from megn_lib.study.config.sections import (
    ExperimentConfig,
    LinkConfig,
    Power,
    Precision,
    ReceiverConfig,
    SweepEntry,
    WdmConfig,
)
from megn_lib.study.config.signals import FileName, OwnValues, SignalEntry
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


class ModelConfig(Section):
    memory: Annotated[Whole, Field(ge=0, le=MAX_MEMORY)] = PAPER_MEMORY
    """M of the paper's models."""
    launch_power_dbm: Power | None = None
    """Where the sweep gives none. By default each model's optimum."""
    memory_tolerance: OneOrMore[Annotated[Number, Field(gt=0, lt=1)]] = [0.01, 0.001]
    """tables/memory_needed.parquet gives the M that keeps η within each of these."""
    window: Annotated[Whole, Field(ge=1, le=MAX_WINDOW)] = PAPER_MEMORY
    """The longest gap in the double sums. From 50 up, it widens for a signal that needs more."""
    resolution: Annotated[Number, Field(ge=0.25, le=8)] = 1.0
    """Scales the sampling of the kernels' integrals."""


class DspConfig(Section):
    """A function of your own in place of the receiver's DSP. Reading the config runs its file."""

    function: FileName
    """As my_dsp.py:receive, relative to the config's folder."""
    parameters: dict[str, OwnValues] = {}
    """For receive(stages, **parameters). A list is swept."""
    name: Text | None = None
    """Its label in tables and figures."""
    key_left_out = {str: "function"}


class SimulationConfig(Section):
    enabled: bool = True
    precision: Precision = 0.005
    """The relative standard error of η to stop at, or with ASE that of all the noise."""
    power_above_optimum_db: ZeroOrMore[Annotated[Number, Field(ge=-40, le=20)]] | None = None
    """Launch powers, relative to the optimum for i.i.d. symbols. By default −15, or 0 for a point
    that needs ASE, unless `launch_power_dbm` is given here or in the sweep."""
    launch_power_dbm: ZeroOrMore[Power] = []
    """Absolute launch powers."""
    swept_powers: bool | None = None
    """Simulate at the sweep's own launch powers. By default, if no powers are given here."""
    ase: bool | Literal["swept"] = False
    """Whether the amplifiers add their noise: always, never, or at the sweep's own powers."""
    optimum_spans: Count | None = None
    """Take the optimum of this many spans for every distance, so that one run serves them all."""
    blocklength: OneOrMore[Count] | None = None
    """Of the shapers, simulate only these blocklengths."""
    where: OneOrMore[dict[str, OneOrMore[Number | str | None]]] | None = None
    """Simulate only the points that have these values, by column. A list gives alternatives.
    `launch_power_dbm: null` stands for the powers of this section."""
    max_channels: Count = 9
    """More channels are left to the model."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    step_refinement: Annotated[Number, Field(ge=0.1, le=64)] = 1.0
    """Multiplies the steps per span."""
    estimator: Literal["controlled", "plain"] = "controlled"
    """`plain` averages the frames as they are, which takes longer for the same precision."""
    receiver: ZeroOrMore[DspConfig] = []
    """Each runs beside megn's own receiver, with the same seed."""
    phase_recovery: bool = True
    """`false` switches it off, behind each `receiver` or else in one more run."""
    key_left_out = {bool: "enabled"}


class DesignConfig(Section):
    """`megn design` at each point of the sweep. What is given here is kept."""

    max_blocklength: Count = 256
    net_rate_gbps: Annotated[Number, Field(gt=0)] | None = None
    """Find the best margin at this rate, and the reach."""
    every_channel: bool = False
    order: Count | None = None
    shaper: Literal["uniform", "ess", "ccdm"] | None = None
    blocklength: Count | None = None
    mapping: Dimensions | None = None
    margin_db: Annotated[Number, Field(ge=0, le=30)] | None = None
    """The margin to keep."""
    rate_step_gbps: Annotated[Number, Field(gt=0)] | None = None
    """The net rate is a multiple of this."""
    max_order: Count | None = None
    open_symbol_rate: bool | None = None
    """Choose the symbol rate too, within the grid."""


class SelectionConfig(Section):
    """`megn select` for each point. One of `block` and `candidates` varies at a time, from the
    first value of both."""

    signals: OneOrMore[str] | None = None
    """The names of the signals to select from. By default all."""
    metric: OneOrMore[Literal["field", "energy", "edi"]] = ["field"]
    block: OneOrMore[Count] = [256]
    candidates: OneOrMore[Count] = [32]
    edi_window: OneOrMore[Count] = [16]
    count: Annotated[Whole, Field(ge=1024)] = 1 << 17
    seed: Annotated[Whole, Field(ge=0)] = 0


class FitConfig(Section):
    """`megn fit` first, for the first of `signals`. The sweep then runs on the fitted system."""

    measurements: Annotated[str, Field(min_length=1)]
    """A table, relative to the config's folder."""
    free: OneOrMore[str] | None = None
    """By default the noise figure and the transceiver's SNR."""
    columns: dict[str, str] = {}
    """The table's names for columns, each with megn's."""
    where: dict[str, OneOrMore[Number | str]] = {}
    """Take only the rows that have these values."""
    at: dict[str, Number | str] = {}
    """The measurement's value of each swept key that the table has no column for."""


class Config(Section):
    """A megn study."""

    format_version: Literal[1] = 1
    name: Annotated[Text, AfterValidator(folder_name)] | None = None
    """Results go to results/<name>. By default the config file's own name."""
    link: LinkConfig = LinkConfig()
    receiver: ReceiverConfig = ReceiverConfig()
    sweep: OneOrMore[SweepEntry] = [SweepEntry()]
    signals: OneOrMore[SignalEntry] = Field([{"kind": "iid"}], validate_default=True)
    wdm: WdmConfig = WdmConfig()
    model: ModelConfig = ModelConfig()
    simulation: SimulationConfig = SimulationConfig()
    figures: FiguresConfig = FiguresConfig()
    experiment: ExperimentConfig | None = None
    fit: FitConfig | None = None
    design: DesignConfig | None = None
    selection: SelectionConfig | None = None
    threads: Annotated[Count, Field(le=1024)] = 1
    """Per kernel or simulation job. Results do not depend on it."""

    @model_serializer(mode="wrap")
    def _open_to_a_mode(self, dump: Any) -> Any:
        """A default that is written out would take precedence over the mode's value."""
        content = dump(self)
        if self.receiver.modes:
            for key in {"symbol_rate_gbd", "roll_off"} - self.link.model_fields_set:
                content.get("link", {}).pop(key, None)
            if "signals" not in self.model_fields_set:
                content.pop("signals", None)
        return content
