"""`megn fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from megn_lib.cli.options import FILE, given, option, system_options
from megn_lib.cli.terminal import reporting
from megn_lib.errors import InputError

if TYPE_CHECKING:
    from megn_lib.fitting.result import Fit

SUFFIXES = {"plot": (".png", ".pdf", ".svg"), "output": (".yaml", ".yml")}
RESTS_ON = "The noise figure takes the launch powers and the spans' losses to be as given."


@click.command()
@click.argument("file", type=FILE)
@system_options
@option(
    "--free NAME[,NAME]",
    "What to fit: parameters by their config keys, and power_offset_db.  "
    "[default: noise_figure_db,transceiver_snr_db]", multiple=True,
)  # fmt: skip
@option("--column THEIRS=OURS", "Rename a column of FILE.", "columns", multiple=True)
@option("--where COLUMN=VALUE", "Take only such rows.", multiple=True)
@option("--plot FILE", "Draw the points with both curves: .png, .pdf, .svg.")
@option("--output FILE", "Write the fitted config, instead of printing it.")
def fit(file: Path, as_json: bool, **flags: Any) -> None:
    """Fit the system to a measured SNR, Q, BER or OSNR.

    FILE has a column snr_db, q_db, ber or osnr_db, and one for each parameter that was varied, such
    as launch_power_dbm, spans or channel.
    """
    from megn_lib.cli import describe, inputs, output, saving
    from megn_lib.fitting.fit import Bench
    from megn_lib.fitting.measured import read_measured
    from megn_lib.model.predict import Predictor
    from megn_lib.networks.writer import config_text
    from megn_lib.study.files import write_text

    with reporting() as caveats:
        for name, suffixes in SUFFIXES.items():
            if flags[name]:
                saving.require_free(flags[name], name, suffixes)
        columns = {theirs: ours[-1] for theirs, ours in _pairs(flags, "columns").items()}
        measured, typed = read_measured(file, columns, _pairs(flags, "where")), given(flags)
        if "spans" in measured.settings and typed.keys() & inputs.PLACE_ROADMS:
            typed["spans"] = max(flags["spans"], *measured.settings["spans"])
        system, settings = inputs.system_from(typed)
        if settings.get("fitted_to") and file.samefile(settings["fitted_to"]):
            problem = f"its `fit` section has fitted {file} already; take that out to fit anew"
            raise InputError(problem, "config")
        bench = Bench(system, measured, Predictor(system, threads=flags["threads"]))
        result = bench.fit(",".join(flags["free"]) or None)
        config = config_text(inputs.with_recipes(result.system, system, typed), result.summary)
        if flags["output"]:
            write_text(flags["output"], config)
        if flags["plot"]:
            from megn_lib.plots.fit import draw
            from megn_lib.plots.tools import style

            with style.styled():
                style.write(draw(bench, result), flags["plot"])

    if as_json:
        output.echo_json(_json(result) | {"config": config}, result.system, caveats)
        return
    estimates = {**result.fitted, **result.combinations}
    output.echo_parts(
        describe.inputs_text(bench.system),
        output.aligned([["fitted", "value"], *([name, str(e)] for name, e in estimates.items())]),
        "noise_figure_db" in estimates and "power_offset_db" not in estimates and RESTS_ON,
        output.aligned(_point_rows(result)),
        f"wrote {flags['output']}" if flags["output"] else config.rstrip(),
    )


def _pairs(flags: dict[str, Any], name: str) -> dict[str, list[str]]:
    """A name that is given twice has two values, and so has `name=1,2`."""
    pairs: dict[str, list[str]] = {}
    for text in flags[name]:
        left, equals, right = text.rpartition("=")
        if not (left and equals and right):
            raise InputError(f"got {text!r}; allowed is a column's name, = and a value", name)
        pairs.setdefault(left.strip(), []).extend(map(str.strip, right.split(",")))
    return pairs


def _json(result: "Fit") -> dict[str, Any]:
    measured = result.measured
    return {
        "fitted": {name: one._asdict() for name, one in result.fitted.items()},
        "combinations": {name: one._asdict() for name, one in result.combinations.items()},
        "rms_db": result.rms_db,
        "rms_before_db": result.rms_before_db,
        "residuals_db": result.residuals_db.tolist(),
        "residuals_before_db": result.residuals_before_db.tolist(),
        "points": measured.settings | {measured.quantity: measured.values},
    }


def _point_rows(result: "Fit") -> list[list[str]]:
    columns = result.measured.settings | {result.measured.quantity: result.measured.values}
    residuals = zip(result.residuals_before_db, result.residuals_db, strict=True)
    rows = [
        [*(f"{column[row]:.5g}" for column in columns.values()), *(f"{db:+z.3f}" for db in both)]
        for row, both in enumerate(residuals)
    ]
    rms = ["RMS", *[""] * (len(columns) - 1), f"{result.rms_before_db:.3f}", f"{result.rms_db:.3f}"]
    return [[*columns, "residual before (dB)", "after (dB)"], *rows, rms]
