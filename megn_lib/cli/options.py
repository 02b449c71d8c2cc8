"""The flags that describe a system."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from megn_lib.link.amplifiers import Roadm
from megn_lib.link.comb import CHANNEL_PARAMETERS, Comb
from megn_lib.link.fibres import FIBRES
from megn_lib.link.link import SPAN_COUNT, Link
from megn_lib.link.span import Span
from megn_lib.link.transceiver import Transceiver
from megn_lib.parameters import Parameter, parameters_of

Command = Callable[..., None]
FILE = click.Path(path_type=Path)


def option(usage: str, text: str, name: str | None = None, **settings: Any) -> Callable:
    """`usage` is as the help shows it, such as "--plot FILE". A switch has no second word.

    `name` is the library's name for the value, by which an error finds its way to the flag.
    """
    flags, _, metavar = usage.partition(" ")
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    if metavar == "FILE":
        kind["type"] = FILE
    names = filter(None, (*flags.split(","), name))
    return click.option(*names, help=text, show_default=True, **kind, **settings)


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.strip("[]() ").replace(",", " ").split()))
    except ValueError:
        allowed = "allowed are numbers such as 0.4,0.3,0.2,0.1"
        raise click.BadParameter(f"got {text!r}; {allowed}") from None


def _mapping(text: str) -> int:
    dimensions = text.upper().removesuffix("D").removesuffix("-")
    if dimensions not in ("1", "2", "4"):
        raise click.BadParameter(f"got {text!r}; allowed are 1, 2 and 4")
    return int(dimensions)


def _pump(text: str) -> tuple[float | str, ...]:
    try:
        frequency_thz, power_mw, *direction = text.split(",", 2)
        return float(frequency_thz), float(power_mw), *direction
    except ValueError:
        raise click.BadParameter(f"got {text!r}; allowed is such as 206.5,400,backward") from None


LINK_PARAMETERS = (*parameters_of(Link), SPAN_COUNT, *parameters_of(Span))
ROADM_PARAMETERS = tuple(described for described in parameters_of(Roadm) if described.flag)
PARAMETERS = (
    *LINK_PARAMETERS,
    *parameters_of(Comb),
    *CHANNEL_PARAMETERS,
    *parameters_of(Transceiver),
)


def _described_option(described: Parameter) -> Callable:
    unit = described.unit.replace("1/", "per ").replace("/", " per ", 1).replace("²", "2")
    metavar = re.sub(r"\W+", "_", unit.replace("per W per", "per W")).upper()
    flag = described.flag or "--" + described.name.replace("_", "-")
    usage = f"{flag} {metavar or ('N' if described.whole else 'X')}"
    kind = int if described.whole else float
    return option(usage, described.help, described.name, type=kind, default=described.default)


SYSTEM_OPTIONS = (
    option("--config FILE", "Take the link from a config with one point."),
    option("--fibre NAME", f"Set the fibre by name: {', '.join(FIBRES)}."),
    *map(_described_option, PARAMETERS),
    option(
        "--amplifier {restoring,flat,none}",
        "Restore each channel, or only the total power.  [default: restoring]",
    ),
    option(
        "--pump THZ,MW[,forward]", "A Raman pump in each span, by default backward.", "pumps",
        type=_pump, multiple=True,
    ),
    option("--roadm-every N", "A ROADM before every N-th span.", type=int),
    option("--roadm-power DBM", "Its output.  [default: -20]", "output_power_dbm", type=float),
    *map(_described_option, ROADM_PARAMETERS),
    option("--end-roadm", "One more, with no booster, at the receiver."),
    option("--back-to-back FILE", "Measured BER or Q against OSNR."),
    option("--modes FILE", "A YAML file of a transceiver's modes."),
    option("--mode NAME", "Take one of --modes. Flags override it."),
    option("--blocklength N", "Shape in blocks of N amplitudes; i.i.d. without.", type=int),
    option("--mapping {1,2,4}", "Dimensions that a block fills.  [default: 4]", type=_mapping),
    option(
        "--shaper {ccdm,ess}", "Ideal CCDM or sphere shaping.  [default: ccdm]",
        type=click.Choice(["ccdm", "ess"], case_sensitive=False),
    ),
    option(
        "--pmf P1,P3,…", "Of the amplitudes 1, 3, 5, …  [default: 0.4,0.3,0.2,0.1]", type=_numbers
    ),
    option(
        "--max-energy E", "ESS: the bound on Σu².  [default: the one that gives CCDM's rate]",
        type=int,
    ),
    option(
        "--shaping-rate BITS", "Shape to so many bits per amplitude, without the sign.",
        "bits_per_amplitude", type=float,
    ),
    option("--modulation NAME", "Such as qpsk, 8psk, DP-16QAM, 32qam or gaussian."),
    option(
        "--entropy BITS", "Shape to this entropy per 2-D symbol, on --modulation or 64qam.",
        "entropy_bits", type=float,
    ),
    option("--constellation FILE", "2-D or 4-D points, with optional probabilities."),
    option("--symbols FILE", "A sequence: NumPy, MATLAB, Parquet, Excel, text."),
    option("--variable NAME[,NAME]", "Which array or columns of the file."),
    option(
        "--samples-per-symbol S", "Recover --symbols from a waveform that is sampled so.",
        type=float,
    ),
    option("--function FILE.py:NAME", "Run your own shaper, make(count, rng, **parameters)."),
    option("--parameter NAME=VALUE", "Of --function.", "parameters", multiple=True),
    option("--slots N", "To ask --function for.  [default: 262144]", type=int),
    option("--as-sent", "Take --symbols as they are, with no checks."),
    option("--rate-loss BITS", "Of --symbols, per 2-D symbol.", "rate_loss_bits", type=float),
    option(
        "--channel INDEX", "Answer for this channel, counted from 0.  [default: the middle one]",
        type=int,
    ),
    option("--threads N", "The result does not depend on it.", default=1),
    option("--json", "Print one JSON object instead of a table.", "as_json"),
)  # fmt: skip


def system_options(command: Command) -> Command:
    for decorator in reversed(SYSTEM_OPTIONS):
        command = decorator(command)
    return command


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of the running command's flags that the user typed."""
    source = click.get_current_context().get_parameter_source
    return {name: flags[name] for name in flags if source(name) is ParameterSource.COMMANDLINE}


def flag_of(parameter: str) -> str:
    """The running command's flag for one of the library's parameter names."""
    flags = {p.name: p.opts[0] for p in click.get_current_context().command.params}
    name = next((p.name for p in PARAMETERS if p.field == parameter), parameter)
    return flags.get(name, parameter)
