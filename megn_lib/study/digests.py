"""Short names for contents."""

import hashlib
import json
from pathlib import Path

from megn_lib.errors import InputError

LENGTH = 12


def digest_of(value: object) -> str:
    return digest_of_bytes(json.dumps(value, sort_keys=True).encode())


def digest_of_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:LENGTH]


def digest_of_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[: 2 * LENGTH]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
