"""Errors, warnings and progress. All of them go to standard error."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from megn_lib.cli.options import flag_of
from megn_lib.errors import InputError, MegnWarning

QUIET_SECONDS = 1.5


class BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def reporting() -> Iterator[Callable[[], list[str]]]:
    """Turn an `InputError` into one line and exit code 2. Yields what prints the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MegnWarning)

        def flush() -> list[str]:
            messages = list(dict.fromkeys(str(warning.message) for warning in caught))
            for message in messages:
                click.echo(f"Warning: {message}", err=True)
            caught.clear()
            return messages

        try:
            yield flush
        except InputError as error:
            where = f"{flag_of(error.parameter)}: " if error.parameter else ""
            raise BadInput(where + error.problem) from None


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
