"""Writing that leaves a whole file or none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from megn_lib.errors import InputError


@contextmanager
def atomically(path: str | Path) -> Iterator[BinaryIO]:
    path = Path(path)
    # A fixed name, so that the next attempt overwrites what a killed one left behind.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Free some space or mend the "
            "permissions, then run the same command again; finished results are kept"
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: str | Path, text: str) -> None:
    with atomically(path) as file:
        file.write(text.encode())
