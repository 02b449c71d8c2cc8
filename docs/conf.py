"""Sphinx's settings. The source root is the checkout, so that pages link as they do on a forge."""

import re
from inspect import cleandoc

import click

from megn_lib import __version__
from megn_lib.cli.main import main
from megn_lib.cli.options import system_options

project, release, author = "megn", __version__, "the megn maintainers"
copyright = "the megn maintainers, MIT licence"
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md", "config/README.md", "tests/reference/README.md"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
myst_dmath_double_inline = True
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]  # which may name several at once
smartquotes = False  # they would turn a flag's two hyphens into a dash
napoleon_use_rtype = False
html_theme = "furo"
html_title = f"megn {release}"
ESCAPED = r"\\\1"


def flags_table(options: list[click.Parameter]) -> str:
    rows = ["| Flag | Name in the library | What it sets |", "|---|---|---|"]
    for option in options:
        if isinstance(option, click.Option):
            usage, text = option.get_help_record(click.Context(main)) or ("", "")
            rows.append(f"| `{usage}` | `{option.name}` | {re.sub(r'([|<*])', ESCAPED, text)} |")
    return "\n".join(rows) if rows[2:] else ""


def commands_reference() -> str:
    shared = click.command()(system_options(lambda: None)).params
    names, parts = {option.name for option in shared}, ["## A system's flags", flags_table(shared)]
    commands = {"predict": main.commands["predict"], **main.commands}
    commands |= {f"store {name}": one for name, one in commands.pop("store").commands.items()}
    for name, command in commands.items():
        takes_system = names <= {option.name for option in command.params}
        own = [option for option in command.params if not (takes_system and option.name in names)]
        usage = " ".join(command.collect_usage_pieces(click.Context(command)))
        text = cleandoc(command.help) + " It also takes a system's flags." * takes_system
        parts += [f"## megn {name}", f"`megn {name} {usage}`", text, flags_table(own)]
    return "\n\n".join(parts)


def setup(app) -> None:
    def fill(_app, _page, source: list[str]) -> None:
        if "<!-- commands -->" in source[0]:
            source[0] = source[0].replace("<!-- commands -->", commands_reference())

    app.connect("source-read", fill)
