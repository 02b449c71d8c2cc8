"""`megn import-gnpy`."""

from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from megn_lib.cli.options import FILE, option
from megn_lib.cli.terminal import reporting
from megn_lib.errors import InputError


@click.command("import-gnpy")
@click.argument("topology", type=FILE)
@click.argument("source", required=False)
@click.argument("destination", required=False)
@option("--equipment,-e FILE", "[default: GNPy's own library]")
@option("--extra-equipment FILE", "Adds to it.", multiple=True)
@option("--extra-config FILE", "An amplifier's own model.", multiple=True)
@option("--spectrum FILE", "Channels, instead of a full load.")
@option("--path A,B,…", "The ROADMs to pass, in order.", "via")
@option("--mode [TYPE: ]FORMAT", "Send this mode of the library, and take its OSNR.")
@option("--no-insert-edfas", "Keep GNPy from adding amplifiers.")
@option("--raman", "Turn on ISRS. A path with Raman pumps always has it.")
@option("--output,-o FILE", "[default: standard output]")
def import_gnpy(via: str | None, output: Path | None, **flags: Any) -> None:
    """Write a config for the path from SOURCE to DESTINATION in a GNPy network."""
    from megn_lib.networks.gnpy_files import GnpyFiles, blaming
    from megn_lib.networks.gnpy_path import GnpyPath
    from megn_lib.networks.route import route_of
    from megn_lib.study.files import write_text

    names = via.split("|" if "|" in via else ",") if via else []
    roadms = [name.strip() for name in names if name.strip()]
    with reporting() as caveats:
        if not find_spec("gnpy"):
            raise InputError(
                'this needs GNPy. Install megn with its extra, as in `pip install ".[gnpy]"`'
            )
        if output and output.exists():
            raise InputError(f"{output} exists already; move it away or name another", "output")
        if not (roadms or flags["destination"]):
            raise InputError("name the SOURCE and the DESTINATION, or give --path")
        files = GnpyFiles(**{one.name: flags.pop(one.name) for one in fields(GnpyFiles)})
        path = GnpyPath(files, via=roadms, **flags)
        with blaming(files.topology):
            route = route_of(path)
        first, *_, last = (element.uid for element in path.elements)
        notes = [f"From {first} to {last} in {files.topology.name}, as GNPy designs it."]
        if path.inserted:
            inserted = ", ".join(path.inserted)
            notes.append(f"GNPy inserted {inserted}; --no-insert-edfas leaves them out.")
        notes += ["ISRS is off, as by default in GNPy; --raman turns it on."] * (not path.raman)
        text = route.config_text(" ".join([*notes, *(f"Note: {one}." for one in caveats)]))
        if output:
            write_text(output, text)
        else:
            click.echo(text, nl=False)
        if path.inserted:
            click.echo(notes[1], err=True)
