"""What the store holds, and which studies use it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.study import receipts
from megn_lib.study.digests import LENGTH
from megn_lib.study.layout import RESULTS, STORE

NAME = re.compile(rf"(?P<job>[^.].*_[0-9a-f]{{{LENGTH}}})(\.[a-z_]+)+")
"""Of a file that megn stored. It never deletes any other."""
PLAN_IN_LOG = re.compile(rf"{STORE}/plans/[^/\n]+?_[0-9a-f]{{{LENGTH}}}\.jsonl")


@dataclass(frozen=True)
class Item:
    """One job's results with its checkpoint, log and benchmark; or one saved plan."""

    stage: str
    name: str
    files: list[Path]
    size_bytes: int
    studies: list[str]


def stored_items() -> list[Item]:
    if not Path(STORE).is_dir():
        raise InputError(f"there is no {STORE} here; go to the folder in which you ran the study")
    files = defaultdict(list)
    for path in sorted(Path(STORE).rglob("*")):
        if (key := _key(path)) and path.is_file():
            files[key].append(path)

    users = defaultdict(list)
    for folder in sorted(Path(RESULTS).glob("[!_.]*/")):
        used = {_key(Path(path)) for path in receipts.stored_paths_used_by(folder)}
        if not any(used) and (folder / "tables" / "eta.parquet").exists():
            used = set(files)  # it has lost its records, so it may need anything
        logs = [*folder.glob("logs/*.log"), *(p for key in used if key for p in files.get(key, ()))]
        for key in used | set(_plans_named_in(logs)):
            users[key].append(folder.name)
    return [
        Item(*key, paths, sum(path.stat().st_size for path in paths), users[key])
        for key, paths in sorted(files.items())
    ]


def remove(item: Item) -> None:
    for path in item.files:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot delete {path}: {error.strerror}") from None


def _key(path: Path) -> tuple[str, str] | None:
    match = NAME.fullmatch(path.name)
    return (path.parent.name, match["job"]) if match else None


def _plans_named_in(paths: Iterable[Path]) -> Iterable[tuple[str, str] | None]:
    """The command in a job's log needs the plan that the job was started from."""
    for log in (path for path in paths if path.suffix == ".log"):
        with suppress(OSError):
            yield from map(_key, map(Path, PLAN_IN_LOG.findall(log.read_text(errors="replace"))))
