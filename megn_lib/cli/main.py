"""The four commands."""

import json
import os
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from megn_lib import __version__
from megn_lib.cli.options import FILE, link_and_signal_options, option
from megn_lib.cli.terminal import progress_bar, reporting


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__)
def main() -> None:
    """Nonlinear interference of shaped, correlated symbols in optical fibre."""
    # The matrices are small: threads inside BLAS would only spin, and take cores from --threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@main.command()
@link_and_signal_options
@option("--memory", "memory", "M", "Delays summed by megn and megn_approx.", default=50)
@click.option("--every-channel", is_flag=True, help="Also give each channel's η and SNR.")
def predict(memory: int, every_channel: bool, as_json: bool, **flags: Any) -> None:
    """Predict η and the SNR with the refined model, and with GN, EGN and MEGN."""
    from megn_lib.cli import inputs, output
    from megn_lib.model import predict as model
    from megn_lib.signals.channel import index_under_test

    with reporting() as flush_warnings:
        link, channels = inputs.link_from(flags), inputs.channels_from(flags)
        index = index_under_test([c.offset_ghz for c in channels], flags["channel"])
        settings = {name: flags[name] for name in ("launch_power_dbm", "threads")}
        with progress_bar("kernels") as settings["progress"]:
            if every_channel:
                every = model.predict_channels(link, channels, memory=memory, **settings)
                prediction = every[index]
            else:
                prediction = model.predict(link, channels, memory=memory, channel=index, **settings)
        notes = flush_warnings()

    if as_json:
        result = output.prediction_json(prediction, channels) | {"warnings": notes}
        if every_channel:
            result["channels"] = output.channels_json(every)
        click.echo(json.dumps(result, allow_nan=False))
        return
    click.echo(output.heading(link, channels) + "\n")
    click.echo(output.prediction_table(prediction, has_neighbours=len(channels) > 1))
    if every_channel:
        click.echo("\n" + output.channels_table(every))


@main.command()
@link_and_signal_options
@option("--precision", "precision", "P", "Relative standard error to stop at.", default=0.005)
@option("--seed", "seed", "N", "Of the symbols and the noise.", default=0)
@option("--step-refinement", "step_refinement", "X", "Multiplies the steps per span.", default=1.0)
@click.option("--ase", is_flag=True, help="Propagate the amplifiers' noise too.")
def simulate(as_json: bool, **flags: Any) -> None:
    """Measure η and the SNR by split-step simulation."""
    from megn_lib.cli import inputs, output
    from megn_lib.model.predict import predict
    from megn_lib.simulation.simulate import simulate

    with reporting() as flush_warnings:
        link, channels = inputs.link_from(flags), inputs.channels_from(flags)
        shared = {name: flags[name] for name in ("channel", "threads")}
        own = {name: flags[name] for name in ("precision", "seed", "step_refinement", "ase")}
        power_dbm = flags["launch_power_dbm"]
        if power_dbm is None:
            with warnings.catch_warnings(), progress_bar("optimal power") as progress:
                warnings.simplefilter("ignore")  # the model's caveats are not the simulator's
                prediction = predict(link, channels, progress=progress, **shared)
            power_dbm = round(prediction.launch_power_dbm["refined"], 2)
        with progress_bar("simulating") as progress:
            result = simulate(
                link, channels, launch_power_dbm=power_dbm, progress=progress, **shared, **own
            )
        notes = flush_warnings()

    if as_json:
        click.echo(json.dumps(asdict(result) | {"warnings": notes}, allow_nan=False))
    else:
        click.echo(output.heading(link, channels) + "\n\n" + output.simulation_table(result))


class PassesFlagsOn(click.Command):
    """Keeps what follows `--` apart, where click would mix it with the command's own arguments."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = args.index("--") if "--" in args else len(args)
        ctx.obj = args[own + 1 :]
        return super().parse_args(ctx, args[:own])


@main.command(cls=PassesFlagsOn)
@click.argument("config", required=False, type=FILE, metavar="[CONFIG] [-- SNAKEMAKE FLAGS]")
@click.pass_obj
def run(flags: list[str], config: Path | None) -> None:
    """Run a study into ./results, redoing only what changed.

    CONFIG defaults to config.yaml or config/config.yaml. All cores are used unless the flags say
    otherwise; `-- --profile slurm` submits to a cluster, and `-- -n` only shows the plan.
    """
    from megn_lib.cli.study import run_study

    with reporting():
        code = run_study(config, flags)
    raise SystemExit(code)


@main.command()
@click.argument("directory", default=".", type=FILE, metavar="[DIR]")
def init(directory: Path) -> None:
    """Write a commented config.yaml to start a study from."""
    from megn_lib.cli.study import write_starter

    with reporting():
        config = write_starter(directory)
    click.echo(f"Wrote {config}. Edit it, then run `megn run` in that folder.")
