"""What the store holds, and which studies use it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.study.digests import LENGTH
from megn_lib.study.layout import RESULTS, STORE
from megn_lib.study.receipts import MARKER, PENDING, USES, first_release_plan

NAME = re.compile(rf"(?P<job>[^.].*_[0-9a-f]{{{LENGTH}}})(\.[a-z_]+)+")
MENTION = re.compile(rf"{STORE}/([a-z_]+)/([^/\n\"]+?_[0-9a-f]{{{LENGTH}}})\.")
"""Of a stored file, in a plan of any release, a study's records or a log."""

Key = tuple[str, str]


@dataclass(frozen=True)
class Item:
    """One job's results with its checkpoint, log and benchmark; or one saved plan."""

    stage: str
    name: str
    files: list[Path]
    size_bytes: int
    studies: list[str]
    is_unused: bool
    """Only what a saved plan accounts for can be known to be unused."""


def stored_items() -> list[Item]:
    if not Path(STORE).is_dir():
        raise InputError(f"there is no {STORE} here; go to the folder in which you ran the study")
    files = defaultdict(list)
    for path in sorted(Path(STORE).rglob("*")):
        if (match := NAME.fullmatch(path.name)) and path.is_file():
            files[path.parent.name, match["job"]].append(path)
    plans = {key: _mentioned_in(paths) for key, paths in files.items() if key[0] == "plans"}
    accounted = {key for plan, jobs in plans.items() if jobs for key in (plan, *jobs)}

    users = defaultdict(list)
    for folder in _folders(Path(RESULTS), {Path(STORE).resolve()}):
        behind_tables = _mentioned_in([folder / USES])
        used = _mentioned_in([folder / MARKER, folder / PENDING])
        if first_plan := first_release_plan(folder):
            behind_tables |= _mentioned_in([first_plan])
            used.add(("plans", first_plan.stem))
        used |= behind_tables
        if not behind_tables and any(folder.glob("tables/*.parquet")):
            used = set(files)  # it has lost its records, so it may need anything
        # The command in a job's log needs the plan that the job was started from.
        logs = [*folder.glob("logs/*.log"), *(p for key in used for p in files.get(key, ()))]
        for key in used | (_mentioned_in(p for p in logs if p.suffix == ".log") & plans.keys()):
            users[key].append(str(folder.relative_to(RESULTS)))
    items = []
    for key, paths in sorted(files.items()):
        size_bytes = sum(path.stat().st_size for path in paths)
        items.append(Item(*key, paths, size_bytes, users[key], key in accounted and not users[key]))
    return items


def remove(item: Item) -> None:
    for path in item.files:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot delete {path}: {error.strerror}") from None


def _folders(parent: Path, seen: set[Path]) -> Iterator[Path]:
    """All, since a study keeps its share under whatever name it is put aside."""
    for folder in sorted(parent.glob("*/")):
        if (real := folder.resolve()) not in seen:
            seen.add(real)
            yield folder
            yield from _folders(folder, seen)


def _mentioned_in(paths: Iterable[Path]) -> set[Key]:
    found = set()
    for path in paths:
        with suppress(FileNotFoundError):
            found.update(MENTION.findall(path.read_text(encoding="utf-8", errors="replace")))
    return found
