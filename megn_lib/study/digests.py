"""Short names for contents."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError

LENGTH = 12


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:LENGTH]


def digest_of_file(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[: 2 * LENGTH]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def digest_of_record(value: object, without: Collection[str] = ()) -> str:
    return digest_of(described(value, without)[0])


def described(value: object, without: Collection[str] = ()) -> tuple[str, set[str]]:
    """Nested dataclasses as JSON, which is what digests go by, and the modules of their classes."""
    modules = set()

    def plain(instance: Any) -> Any:
        if hasattr(instance, "tolist"):
            return instance.tolist()
        modules.add(type(instance).__module__)
        values = {
            f.name: getattr(instance, f.name) for f in fields(instance) if f.name not in without
        }
        return {"class": type(instance).__name__} | values

    return json.dumps(value, default=plain), modules
