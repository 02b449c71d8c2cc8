"""The entries of `signals`. Each names one signal, or a family over blocklength and mapping."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from megn_lib.signals.source import PAPER_PMF
from megn_lib.study.config.types import Count, Dimensions, Number, OneOrMore, Pmf, Section, Text


class Named(Section):
    name: Text | None = None
    """Its label in tables and figures."""


class Blocks(Named):
    blocklength: OneOrMore[Count]
    """Amplitudes per block."""
    mapping: OneOrMore[Dimensions] = [4]
    """How many of the four quadratures a block fills."""


class CcdmEntry(Blocks):
    kind: Literal["ccdm"]
    pmf: Pmf = list(PAPER_PMF)
    """Of the amplitudes 1, 3, 5, …"""


class EssEntry(Blocks):
    kind: Literal["ess"]
    amplitudes: Count = 4
    bits_per_amplitude: Number | None = None
    """The rate without the sign. Each blocklength gets the smallest sphere that carries it."""
    max_energy: Count | None = None
    """The bound on Σu², instead of a rate."""

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if (self.bits_per_amplitude is None) == (self.max_energy is None):
            raise ValueError("give one of bits_per_amplitude and max_energy")
        return self


class IidEntry(Named):
    kind: Literal["iid"]
    pmf: Pmf = list(PAPER_PMF)
    """Of the amplitudes 1, 3, 5, …"""


class PlainEntry(Named):
    kind: Literal["qpsk", "gaussian"]


class QamEntry(Named):
    kind: Literal["qam"]
    order: Count
    """4, 16, 64, …"""


class MaxwellBoltzmannEntry(Named):
    kind: Literal["maxwell_boltzmann"]
    entropy_bits: Number
    """Per 2-D symbol."""
    order: Count = 64


class FileEntry(Named):
    path: Annotated[str, Field(min_length=1)]
    """Relative to the config's folder."""
    variable: OneOrMore[Text] | None = None
    """Which array or columns, where the file holds several."""


class ConstellationEntry(FileEntry):
    kind: Literal["constellation"]


class SymbolsEntry(FileEntry):
    kind: Literal["symbols"]
    max_delay: Annotated[Count, Field(le=1_000_000)] = 8192
    """How far correlations are measured, in symbols."""


def _spelled_out(value: Any) -> Any:
    """`- qpsk` does for `- kind: qpsk`, and case and punctuation of the kind do not matter."""
    value = {"kind": value} if isinstance(value, str) else value
    if isinstance(value, dict) and isinstance(value.get("kind"), str):
        kind = value["kind"].strip().lower().replace(".", "").replace("-", "_").replace(" ", "_")
        if (order := kind.removesuffix("qam").rstrip("_")).isdecimal() and "order" not in value:
            return value | {"kind": "qam", "order": order}
        return value | {"kind": kind}
    return value


SignalEntry = Annotated[
    CcdmEntry
    | EssEntry
    | IidEntry
    | PlainEntry
    | QamEntry
    | MaxwellBoltzmannEntry
    | ConstellationEntry
    | SymbolsEntry,
    Field(discriminator="kind"),
    BeforeValidator(_spelled_out),
]
