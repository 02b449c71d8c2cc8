"""`megn import-gnpy`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from megn_lib.cli.options import FILE
from megn_lib.cli.terminal import reporting
from megn_lib.errors import InputError


@click.command("import-gnpy")
@click.argument("topology", type=FILE)
@click.argument("source", required=False)
@click.argument("destination", required=False)
@click.option("--equipment", "-e", type=FILE, metavar="FILE", help="[default: GNPy's own library]")
@click.option("--extra-equipment", type=FILE, metavar="FILE", multiple=True, help="Adds to it.")
@click.option(
    "--extra-config", type=FILE, metavar="FILE", multiple=True, help="An amplifier's own model."
)
@click.option("--spectrum", type=FILE, metavar="FILE", help="Channels, instead of a full load.")
@click.option("--path", "via", metavar="A,B,…", default="", help="The ROADMs to pass, in order.")
@click.option(
    "--mode", metavar="[TYPE: ]FORMAT", help="Send this mode of the library, and take its OSNR."
)
@click.option("--no-insert-edfas", is_flag=True, help="Keep GNPy from adding amplifiers.")
@click.option("--raman", is_flag=True, help="Turn on ISRS. A path with Raman pumps always has it.")
@click.option("--output", "-o", type=FILE, metavar="FILE", help="[default: standard output]")
def import_gnpy(
    source: str | None,
    destination: str | None,
    via: str,
    mode: str | None,
    no_insert_edfas: bool,
    raman: bool,
    output: Path | None,
    **files: Any,
) -> None:
    """Write a config for the path from SOURCE to DESTINATION in a GNPy network."""
    from megn_lib.networks.config_text import config_text
    from megn_lib.networks.gnpy_files import GnpyFiles, blaming
    from megn_lib.networks.gnpy_path import GnpyPath
    from megn_lib.networks.route import route_of
    from megn_lib.study.files import write_text

    roadms = [name.strip() for name in via.split("|" if "|" in via else ",") if name.strip()]
    with reporting() as caveats:
        if not find_spec("gnpy"):
            raise InputError(
                'this needs GNPy. Install megn with its extra, as in `pip install ".[gnpy]"`'
            )
        if output and output.exists():
            raise InputError(f"{output} exists already; move it away or name another", "output")
        if not (roadms or destination):
            raise InputError("name the SOURCE and the DESTINATION, or give --path")
        path = GnpyPath(
            GnpyFiles(**files), source, destination, roadms, raman=raman,
            no_insert_edfas=no_insert_edfas, mode=mode,
        )  # fmt: skip
        with blaming(topology := files["topology"]):
            route = route_of(path)
        first, *_, last = (element.uid for element in path.elements)
        notes = [f"From {first} to {last} in {topology.name}, as GNPy designs it."]
        if path.inserted:
            inserted = ", ".join(path.inserted)
            notes.append(f"GNPy inserted {inserted}; --no-insert-edfas leaves them out.")
        notes += ["ISRS is off, as by default in GNPy; --raman turns it on."] * (not path.raman)
        text = config_text(route, " ".join([*notes, *(f"Note: {one}." for one in caveats)]))
        if output:
            write_text(output, text)
        else:
            click.echo(text, nl=False)
        if path.inserted:
            click.echo(notes[1], err=True)
