"""Every kind of signal that a config or a flag can name, each described once.

A recipe is a signal as plain data. Its fields are the keys of a config's entry and the columns of
a study's tables, and a field that is declared with `parameter` can be swept.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from importlib import import_module
from inspect import signature
from pathlib import PurePath
from typing import Any, Literal, Self, TypeVar, dataclass_transform, get_args

from megn_lib.errors import InputError
from megn_lib.parameters import REQUIRED, parameter
from megn_lib.signals.blocks import MAX_BLOCKLENGTH
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal
from megn_lib.signals.ess import Ess
from megn_lib.signals.feedback import FeedbackShaper, independent_pmf
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.signals.python import DEFAULT_SLOTS, FEWEST_SLOTS, MOST_SLOTS, PythonSignal
from megn_lib.signals.sequence import MAX_RATE_LOSS_BITS, MAX_SAMPLES_PER_SYMBOL
from megn_lib.signals.source import MAX_AMPLITUDES, PAPER_PMF, amplitudes_of_square_qam, falling_pmf
from megn_lib.user_code import Named, split_function

Shaper = TypeVar("Shaper", Ccdm, Ess)
READER = "megn_lib.loading"
"""Imported by name, so that only the jobs that read a file depend on the readers."""


def option(default: Any, help: str, *, is_file: bool = False) -> Any:
    """Declare a field that is not a number."""
    return field(default=default, metadata={"help": help, "is_file": is_file})


def _pmf() -> Any:
    return option(PAPER_PMF, "Probabilities of the amplitudes 1, 3, 5, …")


def _slots() -> Any:
    help = "Time slots to make and measure."
    return parameter(DEFAULT_SLOTS, "Slots", help, FEWEST_SLOTS, MOST_SLOTS, whole=True)


def _max_delay() -> Any:
    help = "How far correlations are measured."
    return parameter(8192, "Longest delay", help, 1, 1_000_000, unit="symbols", whole=True)


def _order(default: Any) -> Any:
    most = 4 * MAX_AMPLITUDES**2
    return parameter(default, "QAM order", "Number of points.", 4, most, whole=True)


def _entropy(default: Any) -> Any:
    return parameter(
        default, "Entropy", "Entropy of the symbols.", 2, 14, unit="bit per 2-D symbol"
    )


def _shaping_rate(default: Any) -> Any:
    help = "The least rate without the sign, instead of an entropy."
    return parameter(default, "Shaping rate", help, 0, 6, unit="bit per amplitude")


def named_constellation(modulation: str, key: str = "modulation") -> Constellation:
    try:
        return Constellation.named(modulation)
    except InputError as error:
        raise InputError(error.problem, key) from None


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Every subclass is a frozen dataclass too."""

    kind: str

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, kw_only=True)

    @property
    def is_a_sequence(self) -> bool:
        """Whether it builds `Symbols`, whose moments must be estimated."""
        return hasattr(self, "max_delay")

    @property
    def title(self) -> str:
        """What tables and figures call the signal, unless the user names it."""
        return self.kind.upper()

    def build(self) -> Signal:
        raise NotImplementedError

    @property
    def files(self) -> dict[str, str]:
        """The files that `build` reads, by the fields that name them."""
        names = (f.name for f in fields(self) if f.metadata.get("is_file"))
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def with_files(self, rename: Callable[[str], object]) -> Self:
        return replace(self, **{name: str(rename(file)) for name, file in self.files.items()})


class BlockRecipe(Recipe):
    blocklength: int = parameter(
        REQUIRED, "Blocklength", "Amplitudes per block.", 1, MAX_BLOCKLENGTH,
        unit="amplitudes", whole=True,
    )  # fmt: skip
    mapping: int = parameter(
        4, "Mapping", "How many of the four quadratures a block fills.", 1, 4, whole=True
    )
    order: int | None = _order(None)
    entropy_bits: float | None = _entropy(None)
    bits_per_amplitude: float | None = _shaping_rate(None)

    @property
    def _block(self) -> dict[str, Any]:
        return {"blocklength": self.blocklength, "mapping": self.mapping}

    def _on_target(self, shaper: type[Shaper], amplitudes: int) -> Shaper:
        block = self._block | {"amplitudes": amplitudes}
        if self.entropy_bits is None:
            assert self.bits_per_amplitude is not None
            return shaper.at_rate(bits_per_amplitude=self.bits_per_amplitude, **block)
        if self.bits_per_amplitude is not None:
            raise InputError("give entropy_bits or bits_per_amplitude, not both")
        return shaper.at_entropy(entropy_bits=self.entropy_bits, **block)

    @property
    def _has_target(self) -> bool:
        return (self.entropy_bits, self.bits_per_amplitude) != (None, None)


class CcdmRecipe(BlockRecipe):
    """Constant-composition distribution matching, by a pmf, an entropy or a rate."""

    kind: Literal["ccdm"] = "ccdm"
    pmf: tuple[float, ...] = _pmf()

    def __post_init__(self) -> None:
        """An order, an entropy or a rate decides the pmf, so that `pmf` is always what is sent."""
        if not (self.order or self._has_target):
            return
        count = amplitudes_of_square_qam(self.order or 64)
        if self._has_target:
            pmf = tuple(self._on_target(Ccdm, count).pmf)
        else:
            pmf = self.pmf if len(self.pmf) == count else falling_pmf(count)
        if tuple(self.pmf) not in (PAPER_PMF, pmf):
            raise InputError("contradicts the order, entropy or rate; leave one out", "pmf")
        object.__setattr__(self, "pmf", pmf)

    def build(self) -> Signal:
        return Ccdm(pmf=self.pmf, **self._block)


class EssRecipe(BlockRecipe):
    """Enumerative sphere shaping, by a rate, an entropy or an energy."""

    kind: Literal["ess"] = "ess"
    amplitudes: int = parameter(
        4, "Amplitudes", "Number of amplitudes, instead of an order.", 2, MAX_AMPLITUDES, whole=True
    )
    max_energy: int | None = parameter(
        None, "Energy bound", "The bound on Σu², instead of a rate.", 1, 10**12, whole=True
    )

    def __post_init__(self) -> None:
        if self.order:
            count = amplitudes_of_square_qam(self.order)
            if self.amplitudes not in (EssRecipe.amplitudes, count):
                raise InputError("contradicts the order; leave one out", "amplitudes")
            object.__setattr__(self, "amplitudes", count)

    def build(self) -> Signal:
        if self._has_target == (self.max_energy is not None):
            raise InputError("give one of bits_per_amplitude and max_energy, or entropy_bits")
        if self.max_energy is None:
            return self._on_target(Ess, self.amplitudes)
        return Ess(max_energy=self.max_energy, amplitudes=self.amplitudes, **self._block)


class IidRecipe(Recipe):
    """Square QAM with independent amplitudes."""

    title = "i.i.d."
    kind: Literal["iid"] = "iid"
    pmf: tuple[float, ...] = _pmf()

    def build(self) -> Signal:
        return Constellation.from_pmf(self.pmf)


class QpskRecipe(Recipe):
    """Four points of equal energy."""

    kind: Literal["qpsk"] = "qpsk"

    def build(self) -> Signal:
        return Constellation.qam(4)


class QamRecipe(Recipe):
    """Uniform QAM."""

    kind: Literal["qam"] = "qam"
    order: int = _order(REQUIRED)

    @property
    def title(self) -> str:
        return f"{self.order}-QAM"

    def build(self) -> Signal:
        return named_constellation(f"{self.order}QAM", "order")


class NamedRecipe(Recipe):
    """A modulation by its name. The name alone does for the kind."""

    kind: Literal["named"] = "named"
    modulation: str = option(REQUIRED, "Such as 8PSK, PS-QPSK or DP-32QAM.")

    @property
    def title(self) -> str:
        return self.modulation.upper()

    def build(self) -> Signal:
        return named_constellation(self.modulation)


class GaussianRecipe(Recipe):
    """Circular Gaussian symbols."""

    title = "Gaussian"
    kind: Literal["gaussian"] = "gaussian"

    def build(self) -> Signal:
        return Gaussian()


class MaxwellBoltzmannRecipe(Recipe):
    """Square QAM that is shaped to an entropy."""

    title = "Maxwell–Boltzmann"
    kind: Literal["maxwell_boltzmann"] = "maxwell_boltzmann"
    entropy_bits: float = _entropy(REQUIRED)
    order: int = _order(64)

    def build(self) -> Signal:
        return Constellation.maxwell_boltzmann(entropy_bits=self.entropy_bits, order=self.order)


class MatchedRecipe(Recipe):
    """The feedback shaper that is matched to each link and receiver, at their best power."""

    title = "matched"
    kind: Literal["matched"] = "matched"
    bits_per_amplitude: float = _shaping_rate(REQUIRED)
    order: int = _order(64)

    @property
    def pmf(self) -> tuple[float, ...]:
        """Of the independent symbols that it is measured against, in few enough digits to show."""
        return tuple(independent_pmf(self.bits_per_amplitude, self.order).round(6).tolist())

    def build(self) -> Signal:
        raise InputError(
            "`matched` is found for each point of a study's `signals`, and serves nowhere else. "
            "Take the file of `megn shape --matched`, or its taps in the kind `feedback`"
        )


class FeedbackRecipe(Recipe):
    """A feedback shaper with fixed taps, such as those of `megn shape --matched --json`."""

    title = "feedback"
    kind: Literal["feedback"] = "feedback"
    taps: tuple[float, ...] = option(REQUIRED, "Of the filter 1 + Σ a_k z⁻ᵏ, from a₁.")
    bits_per_amplitude: float = _shaping_rate(REQUIRED)
    order: int = _order(64)
    slots: int = _slots()
    max_delay: int = _max_delay()

    def build(self) -> Signal:
        rate, count = self.bits_per_amplitude, amplitudes_of_square_qam(self.order)
        shaper = FeedbackShaper(taps=self.taps, bits_per_amplitude=rate, amplitudes=count)
        return shaper.symbols(self.slots)


class FileRecipe(Recipe):
    path: str = option(REQUIRED, "A file or several, relative to the config.", is_file=True)
    variable: str | None = option(None, "Which array or columns, where the file holds several.")
    parameters: tuple[Named, ...] = option((), "Columns of your own, with a value for each file.")

    @property
    def title(self) -> str:
        return PurePath(self.path).stem

    def build(self) -> Signal:
        return import_module(READER).load(self)


class ConstellationRecipe(FileRecipe):
    """A file of 2-D or 4-D points, drawn independently."""

    kind: Literal["constellation"] = "constellation"


class SymbolsRecipe(FileRecipe):
    """A file of symbols, in the order in which they are sent."""

    kind: Literal["symbols"] = "symbols"
    max_delay: int = _max_delay()
    samples_per_symbol: float | None = parameter(
        None, "Samples per symbol", "Recover the symbols from a pulse-shaped waveform.", 1,
        MAX_SAMPLES_PER_SYMBOL,
    )  # fmt: skip
    rate_loss_bits: float | None = parameter(
        None, "Rate loss", "Of the symbols' shaper. By default the file's variable of this name.",
        0, MAX_RATE_LOSS_BITS, unit="bit per 2-D symbol",
    )  # fmt: skip
    as_sent: bool = option(False, "Take the values as they are, without inspecting them.")
    modulation: str | None = option(None, "The file holds indices into this modulation.")
    constellation: str | None = option(
        None, "The file holds indices into this file's points.", is_file=True
    )


class PythonRecipe(Recipe):
    """The symbols of a function of your own. Reading such a config runs that code."""

    kind: Literal["python"] = "python"
    function: str = option(REQUIRED, "As my_shaper.py:make, relative to the config's folder.")
    parameters: tuple[Named, ...] = option((), "The function's own. A list is swept.")
    slots: int = _slots()
    max_delay: int = _max_delay()

    @property
    def title(self) -> str:
        return PurePath(self.files["function"]).stem

    @property
    def files(self) -> dict[str, str]:
        return {"function": split_function(self.function)[0]}

    def with_files(self, rename: Callable[[str], object]) -> Self:
        path, name = split_function(self.function)
        return replace(self, function=f"{rename(path)}:{name}")

    def build(self) -> Signal:
        return PythonSignal(self.function, dict(self.parameters), slots=self.slots)


AnyRecipe = (
    CcdmRecipe
    | EssRecipe
    | IidRecipe
    | QpskRecipe
    | QamRecipe
    | NamedRecipe
    | GaussianRecipe
    | MaxwellBoltzmannRecipe
    | MatchedRecipe
    | FeedbackRecipe
    | ConstellationRecipe
    | SymbolsRecipe
    | PythonRecipe
)
KINDS: dict[str, type[AnyRecipe]] = {recipe.kind: recipe for recipe in get_args(AnyRecipe)}


def spelled_out(name: str) -> dict[str, Any]:
    """The kind, and any keys, that a name stands for. Case and punctuation do not matter."""
    kind = re.sub(r"[- ]", "_", name.strip().lower().replace(".", ""))
    if match := re.fullmatch(r"(\d{1,6})_?qam", kind):
        return {"kind": "qam", "order": int(match[1])}
    if kind not in KINDS and re.search("qam|psk", kind):
        return {"kind": "named", "modulation": name.strip()}
    return {"kind": kind}


def make_recipe(kind: str, **values: Any) -> AnyRecipe:
    """The recipe of a kind, or of a modulation such as 16QAM."""
    keys = spelled_out(kind) | values
    if keys["kind"] not in KINDS:
        raise InputError(f"got {kind!r}; allowed are {', '.join(KINDS)}", "kind")
    try:
        signature(KINDS[keys["kind"]]).bind(**keys)
    except TypeError as error:
        raise InputError(f"{kind}: {error}") from None
    return KINDS[keys["kind"]](**keys)
