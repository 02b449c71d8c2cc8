"""Naming the config's key in what the library says."""

from collections.abc import Iterator
from contextlib import contextmanager

from megn_lib.errors import InputError


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put the config's key in front of the library's complaint."""
    try:
        yield
    except InputError as error:
        where = f"{key}.{error.parameter}" if error.parameter else key
        raise InputError(f"{where}: {error.problem}") from None
