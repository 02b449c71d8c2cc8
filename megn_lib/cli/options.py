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


class NumberList(click.ParamType):
    name = "list"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return tuple(float(part) for part in value.strip("[]() ").replace(",", " ").split())
        except ValueError:
            self.fail(f"got {value!r}; allowed are numbers such as 0.4,0.3,0.2,0.1", param, ctx)


class Mapping(click.ParamType):
    name = "mapping"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        dimensions = str(value).upper().removesuffix("D").removesuffix("-")
        if dimensions not in ("1", "2", "4"):
            self.fail(f"got {value!r}; allowed are 1, 2 and 4", param, ctx)
        return int(dimensions)


class PumpValues(click.ParamType):
    name = "pump"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            frequency_thz, power_mw, *direction = value.split(",", 2)
            return float(frequency_thz), float(power_mw), *direction
        except ValueError:
            self.fail(f"got {value!r}; allowed is such as 206.5,400,backward", param, ctx)


def option(flag: str, name: str, metavar: str, text: str, **settings: Any) -> Callable:
    """`name` is the library's name for the value, by which an error finds its way to `flag`."""
    return click.option(flag, name, metavar=metavar, help=text, show_default=True, **settings)


FILE = click.Path(path_type=Path)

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
    return option(
        described.flag or "--" + described.name.replace("_", "-"),
        described.name,
        metavar or ("N" if described.whole else "X"),
        described.help,
        type=int if described.whole else float,
        default=described.default,
    )


LINK_OPTIONS = (
    option("--config", "config", "FILE", "Take the link from a config with one point.", type=FILE),
    option("--fibre", "fibre", "NAME", f"Set the fibre by name: {', '.join(FIBRES)}.", type=str),
    *map(_described_option, PARAMETERS),
    option(
        "--amplifier", "amplifier", "{restoring,flat,none}",
        "Restore each channel, or only the total power.  [default: restoring]", type=str,
    ),
    option(
        "--pump", "pumps", "THZ,MW[,forward]", "A Raman pump in each span, by default backward.",
        type=PumpValues(), multiple=True,
    ),
    option("--roadm-every", "roadm_every", "N", "A ROADM before every N-th span.", type=int),
    option("--roadm-power", "output_power_dbm", "DBM", "Its output.  [default: -20]", type=float),
    *map(_described_option, ROADM_PARAMETERS),
    click.option("--end-roadm", is_flag=True, help="One more, with no booster, at the receiver."),
    option("--back-to-back", "back_to_back", "FILE", "Measured BER or Q against OSNR.", type=FILE),
    option("--modes", "modes", "FILE", "A YAML file of a transceiver's modes.", type=FILE),
    option("--mode", "mode", "NAME", "Take one of --modes. Flags override it.", type=str),
)  # fmt: skip

SIGNAL_OPTIONS = (
    option(
        "--blocklength", "blocklength", "N",
        "Shape in blocks of N amplitudes; i.i.d. without.", type=int,
    ),
    option(
        "--mapping", "mapping", "{1,2,4}",
        "Dimensions that a block fills.  [default: 4]", type=Mapping(),
    ),
    option(
        "--shaper", "shaper", "{ccdm,ess}",
        "Ideal CCDM or sphere shaping.  [default: ccdm]",
        type=click.Choice(["ccdm", "ess"], case_sensitive=False),
    ),
    option(
        "--pmf", "pmf", "P1,P3,…",
        "Of the amplitudes 1, 3, 5, …  [default: 0.4,0.3,0.2,0.1]", type=NumberList(),
    ),
    option(
        "--max-energy", "max_energy", "E",
        "ESS: the bound on Σu².  [default: the one that gives CCDM's rate]", type=int,
    ),
    option(
        "--shaping-rate", "bits_per_amplitude", "BITS",
        "Shape to so many bits per amplitude, without the sign.", type=float,
    ),
    option(
        "--modulation", "modulation", "NAME",
        "Such as qpsk, 8psk, DP-16QAM, 32qam or gaussian.", type=str,
    ),
    option(
        "--entropy", "entropy_bits", "BITS",
        "Shape to this entropy per 2-D symbol, on --modulation or 64qam.", type=float,
    ),
    option(
        "--constellation", "constellation", "FILE",
        "2-D or 4-D points, with optional probabilities.", type=FILE,
    ),
    option(
        "--symbols", "symbols", "FILE",
        "A sequence: NumPy, MATLAB, Parquet, Excel, text.", type=FILE,
    ),
    option(
        "--variable", "variable", "NAME[,NAME]", "Which array or columns of the file.", type=str
    ),
    option(
        "--samples-per-symbol", "samples_per_symbol", "S",
        "Recover --symbols from a waveform that is sampled so.", type=float,
    ),
    option(
        "--function", "function", "FILE.py:NAME",
        "Run your own shaper, make(count, rng, **parameters).", type=str,
    ),
    option("--parameter", "parameters", "NAME=VALUE", "Of --function.", type=str, multiple=True),
    option("--slots", "slots", "N", "To ask --function for.  [default: 262144]", type=int),
    click.option("--as-sent", is_flag=True, help="Take --symbols as they are, with no checks."),
    option("--rate-loss", "rate_loss_bits", "BITS", "Of --symbols, per 2-D symbol.", type=float),
)  # fmt: skip

ANSWER_OPTIONS = (
    option(
        "--channel", "channel", "INDEX",
        "Answer for this channel, counted from 0.  [default: the middle one]", type=int,
    ),
    option("--threads", "threads", "N", "The result does not depend on it.", default=1),
    click.option(
        "--json", "as_json", is_flag=True, help="Print one JSON object instead of a table."
    ),
)  # fmt: skip


def system_options(command: Command) -> Command:
    for decorator in reversed((*LINK_OPTIONS, *SIGNAL_OPTIONS, *ANSWER_OPTIONS)):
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
