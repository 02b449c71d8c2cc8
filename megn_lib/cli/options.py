"""The flags that `predict` and `simulate` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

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


def option(flag: str, name: str, metavar: str, text: str, **settings: Any) -> Callable:
    """`name` is the library's name for the value, by which an error finds its way to `flag`."""
    return click.option(flag, name, metavar=metavar, help=text, show_default=True, **settings)


FILE = click.Path(path_type=Path)

LINK_OPTIONS = (
    option("--symbol-rate", "symbol_rate_gbd", "GBD", "Symbol rate.", default=32.0),
    option("--spans", "spans", "N", "Number of identical spans.", default=10),
    option("--span-length", "length_km", "KM", "Length of a span.", default=100.0),
    option("--loss", "loss_db_per_km", "DB_PER_KM", "Fibre loss.", default=0.22),
    option("--dispersion", "dispersion_ps_per_nm_km", "PS_PER_NM_KM", "Fibre D.", default=16.7),
    option("--gamma", "gamma_per_w_km", "PER_W_KM", "Nonlinear coefficient.", default=1.3),
    option("--extra-loss", "extra_loss_db", "DB", "Lumped loss after each fibre.", default=0.0),
    option("--noise-figure", "noise_figure_db", "DB", "Of each amplifier.", default=6.0),
    option("--roll-off", "roll_off", "R", "Of the root-raised-cosine pulse.", default=0.05),
    option("--wavelength", "wavelength_nm", "NM", "Of the carrier.", default=1550.0),
)

SIGNAL_OPTIONS = (
    option(
        "--blocklength",
        "blocklength",
        "N",
        "Shape in blocks of N amplitudes; i.i.d. without.",
        type=int,
    ),
    option(
        "--mapping",
        "mapping",
        "{1,2,4}",
        "Dimensions that a block fills.  [default: 4]",
        type=Mapping(),
    ),
    option(
        "--shaper",
        "shaper",
        "{ccdm,ess}",
        "Ideal CCDM or sphere shaping.  [default: ccdm]",
        type=click.Choice(["ccdm", "ess"], case_sensitive=False),
    ),
    option(
        "--pmf",
        "pmf",
        "P1,P3,…",
        "Of the amplitudes 1, 3, 5, …  [default: 0.4,0.3,0.2,0.1]",
        type=NumberList(),
    ),
    option(
        "--max-energy",
        "max_energy",
        "E",
        "ESS: the bound on Σu².  [default: the one that gives CCDM's rate]",
        type=int,
    ),
    option(
        "--shaping-rate",
        "bits_per_amplitude",
        "BITS",
        "ESS: bits per amplitude, without the sign.",
        type=float,
    ),
    option("--modulation", "order", "NAME", "qpsk, 16qam, 64qam, … or gaussian.", type=str),
    option(
        "--entropy",
        "entropy_bits",
        "BITS",
        "Maxwell–Boltzmann, per 2-D symbol, on --modulation or 64qam.",
        type=float,
    ),
    option(
        "--constellation",
        "constellation",
        "FILE",
        "2-D or 4-D points, with optional probabilities.",
        type=FILE,
    ),
    option(
        "--symbols", "symbols", "FILE", "A sequence: .npy, .npz, .mat, Parquet or text.", type=FILE
    ),
    option(
        "--variable", "variable", "NAME[,NAME]", "Which array or columns of the file.", type=str
    ),
)

TRANSMISSION_OPTIONS = (
    option(
        "--launch-power",
        "launch_power_dbm",
        "DBM",
        "Per channel, over both polarizations.  [default: the optimum]",
        type=float,
    ),
    option("--channels", "channels", "K", "Equal channels; η is the centre one's.", default=1),
    option("--spacing", "spacing_ghz", "GHZ", "Between channels.", default=50.0),
    option(
        "--channel",
        "channel",
        "INDEX",
        "Answer for this channel instead, counted from 0.",
        type=int,
    ),
    option("--threads", "threads", "N", "The result does not depend on it.", default=1),
    click.option(
        "--json", "as_json", is_flag=True, help="Print one JSON object instead of a table."
    ),
)


def link_and_signal_options(command: Command) -> Command:
    for decorator in reversed((*LINK_OPTIONS, *SIGNAL_OPTIONS, *TRANSMISSION_OPTIONS)):
        command = decorator(command)
    return command


def flag_of(parameter: str) -> str:
    """The running command's flag for one of the library's parameter names."""
    flags = {p.name: p.opts[0] for p in click.get_current_context().command.params}
    return flags.get(parameter, parameter)
