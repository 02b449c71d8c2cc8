"""`megn design`."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from megn_lib.cli.options import given, option, system_options
from megn_lib.cli.terminal import reporting
from megn_lib.errors import InputError
from megn_lib.link.link import MAX_SPANS

if TYPE_CHECKING:
    from megn_lib.designer.result import Design

CHOICES = ("shaper", "blocklength", "mapping", "bits_per_amplitude", "entropy_bits")
GOALS: tuple[str, ...] = ("max_blocklength", "net_rate_gbps", "every_channel", "open_symbol_rate")
GOALS += ("margin_db", "rate_step_gbps", "max_order")
IN_JSON = ("meets_target", "choices", "flags", "reach_spans", "reach_km", "client_rate_gbps")
NAMES = {
    "order": "QAM order",
    "bits_per_amplitude": "bits per amplitude",
    "symbol_rate_gbd": "symbol rate (GBd)",
    "phase_window": "CPR window",
    "launch_power_dbm": "launch power (dBm)",
}


@click.command()
@system_options
@option("--margin DB", "The margin to keep.", "margin_db", default=0.0)
@option("--rate-step GBPS", "Carry a whole multiple of this.", "rate_step_gbps", type=float)
@option("--max-order M", "The most points of the QAM.", type=int)
@option(
    "--open-symbol-rate",
    "Choose it too.  [default: with --passband and --spacing, but no --symbol-rate]",
)
@option("--max-blocklength N", "The longest block to shape.", default=256)
@option("--net-rate GBPS", "Give the best margin and the reach.", "net_rate_gbps", type=float)
@option("--every-channel", "Choose each channel's power and rate too.")
def design(as_json: bool, **flags: Any) -> None:
    """Choose the format, subcarriers, window and power for the highest net rate.

    It needs --code-rate. Whatever you give is kept. With --modes and no --mode it picks one.
    """
    from megn_lib.cli import describe, inputs, output
    from megn_lib.datasheets import Mode, read_modes
    from megn_lib.designer.design import design

    with reporting() as caveats:
        typed, choices = _split(given(flags))
        has_grid = typed.keys() >= {"passband_ghz", "spacing_ghz"}
        if has_grid and not typed.keys() & {"symbol_rate_gbd", "modes"}:
            choices["open_symbol_rate"] = True
            typed["symbol_rate_gbd"] = typed["spacing_ghz"] / 2  # any that fits the grid
        if "modes" in typed:
            names = [typed["mode"]] if "mode" in typed else list(read_modes(typed["modes"]))
            system, modes, settings = inputs.with_modes(typed, names or [None])
            choices["modes"] = {mode.name: mode for mode in modes}
        else:
            system, settings = inputs.system_from(typed)
        if own_mode := settings.get("mode"):  # the config's system is in it already
            choices["modes"] = {own_mode: Mode(own_mode, {})}
        if "net_rate_gbps" in typed and typed.keys() & inputs.PLACE_ROADMS:
            choices["route"] = inputs.link_from(typed | {"spans": MAX_SPANS}).spans
        choices |= {name: typed[name] for name in GOALS if name in typed}
        best = design(system, threads=flags["threads"], **settings.get("design", {}) | choices)
        if own_mode:
            best = replace(best, flags=best.flags[2:])  # `--mode` would need `--modes`

    if as_json:
        result = output.prediction_json(best.prediction, best.system)
        result |= {name: getattr(best, name) for name in IN_JSON}
        result["worth"] = {name: worth._asdict() for name, worth in best.worth.items()}
        if best.channels:
            result |= output.channels_json(best.channels)
            result |= {"total_gbps": best.total_gbps, "flat_total_gbps": best.flat_total_gbps}
            for channel, signal in zip(result["channels"], best.system.signals, strict=True):
                channel["signal"] = describe.signal_text(signal)
        output.echo_json(result, best.system, caveats)
        return
    output.echo_parts(
        describe.inputs_text(best.system),
        output.prediction_table(best.prediction, best.system),
        output.aligned(_choice_rows(best)),
        describe.labelled(*_last_lines(best)),
        best.channels and output.channels_table(best.channels, with_powers=True),
    )


for _shaper in (p for p in design.params if isinstance(p, click.Option) and p.name == "shaper"):
    _shaper.type = click.Choice(["uniform", "ess", "ccdm"], case_sensitive=False)
    _shaper.metavar, _shaper.help = "{uniform,ess,ccdm}", "`uniform` keeps plain QAM."


def _split(typed: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The system's flags, and the choices that they make. Some describe a whole signal."""
    from megn_lib.signals.names import square_qam_order

    if typed.keys() & {"symbols", "constellation", "function", "pmf", "max_energy"}:
        return typed, {"keep_signal": True}
    choices = {name: typed[name] for name in CHOICES if name in typed}
    if "modulation" in typed:
        try:
            choices["order"] = square_qam_order(typed["modulation"])
        except InputError:
            plain = {k: v for k, v in typed.items() if (k, v) != ("shaper", "uniform")}
            return plain, {"keep_signal": True}
    return {k: v for k, v in typed.items() if k not in (*CHOICES, "modulation")}, choices


def _choice_rows(best: "Design") -> list[list[str]]:
    def text(value: Any) -> str:
        return "none" if value is None else value if isinstance(value, str) else f"{value:.5g}"

    rows = [["choice", "best", "instead of", "gains (Gb/s)", "in margin (dB)", "in SNR (dB)"]]
    for name, value in best.choices.items():
        cells = [""] * 4
        if worth := best.worth.get(name):
            cells = [text(worth.instead), *(f"{gain:z.2f}" for gain in worth[1:])]
        rows.append([NAMES.get(name, name), text(value), *cells])
    return rows


def _last_lines(best: "Design") -> Iterator[tuple[str, str]]:
    if best.reach_km is not None:
        yield "reach", f"{best.reach_spans:,} spans, or {best.reach_km:,.0f} km"
    if best.client_rate_gbps:
        yield "client", f"{best.client_rate_gbps:,g} Gb/s"
    yield "flags", shlex.join(best.flags)
    if best.choices.get("shaper") == "uniform" and "order" in best.worth:
        yield "tried", "square QAM only; try another format as in --modulation 32qam"
    if best.total_gbps and best.flat_total_gbps:
        gain = f"{best.total_gbps / best.flat_total_gbps - 1:.2%} more than with a flat launch"
        yield "total", f"{best.total_gbps:,.0f} Gb/s net, {gain}"
