"""Short names for contents."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.study.layout import source_path

LENGTH = 12


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:LENGTH]


def digest_of_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[: 2 * LENGTH]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def digest_of_sources(names: Iterable[str]) -> str:
    return digest_of({name: source_path(name).read_text(encoding="utf-8") for name in names})
