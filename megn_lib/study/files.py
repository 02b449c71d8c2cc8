"""Writing that leaves a whole file or none."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from megn_lib.errors import InputError

ABANDONED_AFTER_SECONDS = 3600


@contextmanager
def atomically(path: str | Path) -> Iterator[BinaryIO]:
    path = Path(path)
    # A job can outlive a killed Snakemake, so two processes may be writing the same file.
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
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


def remove_abandoned(folder: str | Path) -> None:
    """Delete the partial files that killed jobs left behind."""
    for partial in Path(folder).rglob(".*.partial"):
        with suppress(OSError):
            if time.time() - partial.stat().st_mtime > ABANDONED_AFTER_SECONDS:
                partial.unlink()
