"""The `megn` command, and its `predict` and `simulate`."""

import json
import os
import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from megn_lib import __version__
from megn_lib.cli.gnpy import import_gnpy
from megn_lib.cli.options import FILE, given, link_and_signal_options, option
from megn_lib.cli.study import COMMANDS
from megn_lib.cli.terminal import progress_bar, reporting
from megn_lib.errors import InputError
from megn_lib.parameters import values_of

if TYPE_CHECKING:
    from megn_lib.cli.inputs import Transmission


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__)
def main() -> None:
    """Nonlinear interference of shaped, correlated symbols in optical fibre."""
    # The matrices are small: threads inside BLAS would only spin, and take cores from --threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


for command in (*COMMANDS, import_gnpy):
    main.add_command(command)


@main.command()
@link_and_signal_options
@option("--memory", "memory", "M", "Delays summed by megn and megn_approx.", default=50)
@click.option("--every-channel", is_flag=True, help="Also give each channel's η, SNR and rate.")
def predict(as_json: bool, **flags: Any) -> None:
    """Predict the NLI coefficient η, the SNR and the achievable rate."""
    from megn_lib.cli import describe, inputs, output
    from megn_lib.cli.advice import tracker_advice
    from megn_lib.model.predict import Predictor

    with reporting() as flush_warnings:
        sent = inputs.transmission_from(given(flags))
        flags |= sent.settings | given(flags)
        with progress_bar("kernels") as progress:
            predictor = Predictor(sent.link, flags["memory"], flags["threads"], progress)
            conditions = sent.receiver, sent.launch_power_dbm
            every = predictor.every(sent.channels, *conditions) if flags["every_channel"] else []
            prediction = (
                every[sent.under_test]
                if every
                else predictor.one(sent.channels, sent.under_test, *conditions)
            )
            advice = tracker_advice(predictor, sent, prediction)
        notes = flush_warnings()

    if as_json:
        result = output.prediction_json(prediction, sent)
        result |= {"inputs": describe.inputs_json(sent), "advice": advice, "warnings": notes}
        if every:
            result["channels"] = output.channels_json(every)
            result["throughput_gbps"] = output.throughput_gbps(every)
        click.echo(json.dumps(result, allow_nan=False))
        return
    table = output.prediction_table(prediction, has_neighbours=len(sent.channels) > 1)
    parts = describe.inputs_text(sent), table, advice, every and output.channels_table(every)
    click.echo("\n\n".join(part for part in parts if part))


@main.command()
@link_and_signal_options
@option("--precision", "precision", "P", "Relative standard error to stop at.", default=0.005)
@option("--seed", "seed", "N", "Of the symbols and the noise.", default=0)
@option("--step-refinement", "step_refinement", "X", "Multiplies the steps per span.", default=1.0)
@option(
    "--estimator",
    "estimator",
    "{controlled,plain}",
    "`plain` averages the frames as they are, which takes longer.",
    type=click.Choice(["controlled", "plain"]),
    default="controlled",
)
@click.option("--ase", is_flag=True, help="Propagate the amplifiers' noise too.")
@option(
    "--save-symbols", "save_symbols", "FILE", "Write `sent` and `received`: .npz, .mat.", type=FILE
)
def simulate(as_json: bool, **flags: Any) -> None:
    """Measure η, the SNR and the achievable rate by split-step simulation."""
    from megn_lib.cli import describe, inputs, output, saving
    from megn_lib.simulation.simulate import simulate, simulate_symbols

    with reporting() as flush_warnings:
        sent = inputs.transmission_from(given(flags))
        flags |= sent.settings | given(flags)
        if path := flags["save_symbols"]:
            saving.require_free(path)
        settings = {name: flags[name] for name in ("seed", "step_refinement")}
        settings |= values_of(sent.receiver) | {
            "channel": sent.under_test,
            "ase": bool(flags["ase"]),
        }
        settings["launch_power_dbm"] = _simulated_power_dbm(sent, flags["threads"])
        with progress_bar("simulating") as progress:
            effort = {name: flags[name] for name in ("precision", "estimator", "threads")}
            result = simulate(sent.link, sent.channels, progress=progress, **settings, **effort)
        if path:
            saving.save_symbols(path, *simulate_symbols(sent.link, sent.channels, **settings))
        notes = flush_warnings()

    if as_json:
        more = {"inputs": describe.inputs_json(sent), "warnings": notes}
        click.echo(json.dumps(asdict(result) | more, allow_nan=False))
    else:
        click.echo(describe.inputs_text(sent) + "\n\n" + output.simulation_table(result))


def _simulated_power_dbm(sent: "Transmission", threads: int) -> float:
    """The one that was asked for, or else the refined model's optimum."""
    from megn_lib.model.predict import Predictor

    if sent.launch_power_dbm is not None:
        return sent.launch_power_dbm
    if configured := sent.settings.get("simulated_powers_dbm"):
        if len(configured) > 1:
            raise InputError("the config simulates several powers; choose one", "launch_power_dbm")
        return configured[0]
    with warnings.catch_warnings(), progress_bar("optimal power") as progress:
        warnings.simplefilter("ignore")  # the model's caveats are not the simulator's
        predictor = Predictor(sent.link, threads=threads, progress=progress)
        best = predictor.one(sent.channels, sent.under_test, sent.receiver, None)
    relative_db = sent.channels[sent.under_test].relative_power_db
    return round(best.launch_power_dbm["refined"] - relative_db, 2)
