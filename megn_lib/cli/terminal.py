"""Errors, warnings and progress. All of them go to standard error."""

import codecs
import io
import sys
import time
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
def reporting() -> Iterator[list[Caveat]]:
    """Turn an `InputError` into one line and exit code 2, or else end by printing the warnings."""
    try:
        with collected() as caveats:
            yield caveats
    except InputError as error:
        where = f"{flag_of(error.parameter)}: " if error.parameter else ""
        raise BadInput(where + error.problem) from None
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
    started, bar = time.monotonic(), None

    def update(fraction: float) -> None:
        nonlocal bar
        if bar is None and sys.stderr.isatty() and time.monotonic() - started > QUIET_SECONDS:
            from tqdm import tqdm

            bar = tqdm(
                desc=label,
                total=1.0,
                initial=fraction,
                leave=False,
                mininterval=0.2,
                bar_format="{desc} {percentage:3.0f}% {bar:30} {remaining} left",
            )
        if bar is not None:
            bar.update(min(max(fraction, bar.n), 1) - bar.n)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
