"""Errors, warnings and progress. All of them go to standard error."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from megn_lib.cli.options import flag_of
from megn_lib.errors import Caveat, InputError, collected, condensed

PLAIN = {"−": "-", "≤": "<=", "≥": ">=", "Σ": "sum ", "×": "x", "±": "+-", "–": "-", "…": "..."}
QUIET_SECONDS = 1.5


class BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def reporting(**flag_for: str | None) -> Iterator[list[Caveat]]:
    """Turn an `InputError` into one line and exit code 2, or else end by printing the warnings.

    `flag_for` names the flag behind an argument that the library calls otherwise.
    """
    try:
        with collected() as caveats:
            yield caveats
    except InputError as error:
        name = flag_for.get(error.parameter or "", error.parameter)
        raise BadInput(f"{flag_of(name)}: {error.problem}" if name else error.problem) from None
    for sentence in condensed(caveats):
        click.echo(f"Warning: {sentence}", err=True)


def spell_out_unprintable() -> None:
    """Where the output's encoding lacks a character, as on Windows, write such as `eta` for η."""

    def spelled(character: str) -> str:
        name = unicodedata.name(character, "")
        if name.startswith("GREEK"):
            return name.split()[-1].lower()
        simple = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
        return PLAIN.get(character, simple or "?")

    def replacement(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(map(spelled, error.object[error.start : error.end])), error.end

    codecs.register_error("spell_out", replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A bar that appears on a terminal only, once the work has turned out to be long."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% {bar:30} {remaining} left"
    with tqdm(desc=label, total=1.0, leave=False, delay=QUIET_SECONDS, bar_format=layout) as bar:
        yield lambda fraction: bar.update(min(max(fraction, bar.n), 1) - bar.n)
