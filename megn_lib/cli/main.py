"""The `megn` command, and its `predict`."""

from typing import Any

import click

from megn_lib import __version__
from megn_lib.cli.design import design
from megn_lib.cli.fit import fit
from megn_lib.cli.gnpy import import_gnpy
from megn_lib.cli.options import given, option, system_options
from megn_lib.cli.select import select
from megn_lib.cli.shape import shape
from megn_lib.cli.simulate import simulate
from megn_lib.cli.study import init, run, store
from megn_lib.cli.terminal import progress_bar, reporting, spell_out_unprintable
from megn_lib.errors import warn


class Megn(click.Group):
    def main(self, *arguments: Any, **settings: Any) -> Any:
        spell_out_unprintable()  # before the flags are read, since --help prints at once
        return super().main(*arguments, **settings)


@click.group(
    cls=Megn, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__)
def main() -> None:
    """Predict, simulate and design coherent fibre links with shaped symbols."""


for command in (simulate, design, fit, select, shape, run, init, store, import_gnpy):
    main.add_command(command)


@main.command()
@system_options
@option("--memory M", "Delays summed by megn and megn_approx.", default=50)
@option("--every-channel", "Also give each channel's η, SNR and rate.")
@option("--all-models", "Also give GN, EGN, MEGN and the paper's terms.")
@option("--plot FILE", "Draw the SNR and its budget against the power.")
def predict(as_json: bool, **flags: Any) -> None:
    """Predict the SNR, its noise budget, the NLI coefficient η and the rates."""
    from megn_lib.cli import describe, inputs, output, saving
    from megn_lib.cli.advice import receiver_advice
    from megn_lib.model.predict import Predictor
    from megn_lib.model.validity import OF_THE_PAPERS_MODELS

    with reporting() as caveats, progress_bar("kernels") as progress:
        system, settings = inputs.system_from(given(flags))
        shows_models = as_json or bool(given(flags).keys() & {"all_models", "memory"})
        flags |= settings | given(flags)
        if flags["plot"]:
            saving.require_free(flags["plot"], "plot", (".png", ".pdf", ".svg"))
        predictor = Predictor(system, flags["memory"], flags["threads"], progress)
        every = predictor.every(system) if flags["every_channel"] else []
        prediction = every[system.under_test] if every else predictor.one(system)
        found = (one for answer in (prediction, *every) for one in answer.caveats)
        warn(*(one for one in found if shows_models or one.code != OF_THE_PAPERS_MODELS))
        advice = receiver_advice(predictor, system, prediction)
        if flags["plot"]:
            from megn_lib.plots.power import plot_against_power

            plot_against_power(predictor.curve(system), flags["plot"])

    if as_json:
        result = output.prediction_json(prediction, system) | {"advice": advice}
        output.echo_json(result | (output.channels_json(every) if every else {}), system, caveats)
    else:
        output.echo_parts(
            describe.inputs_text(system),
            output.prediction_table(prediction, system),
            flags["all_models"] and output.models_table(prediction, system),
            advice,
            every and output.channels_table(every),
        )
