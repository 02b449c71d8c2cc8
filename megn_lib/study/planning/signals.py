"""From the entries of `signals` to single signals, each with a name and its columns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError, at_key
from megn_lib.kinds import (
    AnyRecipe,
    BlockRecipe,
    FileRecipe,
    IidRecipe,
    MatchedRecipe,
    PythonRecipe,
    SymbolsRecipe,
)
from megn_lib.parameters import check_parameters
from megn_lib.readers.forecast import forecast_symbols_megabytes
from megn_lib.signals.python import ARGUMENTS
from megn_lib.signals.source import Source
from megn_lib.study.columns import (
    ETA_COLUMNS,
    PARAMETERS,
    SHORT_KEYS,
    SIGNAL_COLUMNS,
    Labels,
    Value,
)
from megn_lib.study.config.signals import Entry
from megn_lib.user_code import load_function, require_signature

MEGABYTES_READ_WHILE_PLANNING = 300
"""A larger file is first read by its job, since planning runs at every `megn run`."""
BLOCK_KEYS = ("blocklength", "mapping")
OTHER_TABLES_COLUMNS = (
    *("metric", "block", "candidates", "edi_window", "count", "power", "ase", "symbols", "steps"),
    *("receiver", "error", "z", "memory", "tolerance", "psd", "rank", "origin"),
)


@dataclass(frozen=True)
class SweptSignal:
    name: str
    """That of its family, whose members differ in their numeric parameters alone."""
    recipe: AnyRecipe
    """As the config gives it."""
    located: AnyRecipe
    """With absolute paths."""
    period_symbols: int = 1
    reading_megabytes: float = 0

    @cached_property
    def labels(self) -> Labels:
        """The user's parameters tell the files of a list apart, so their paths do not."""
        own = dict(getattr(self.recipe, "parameters", ()))
        keys = vars(self.recipe) | {"signal": self.name, "parameters": None}
        keys |= {"path": None, **own} if own else {}
        return {column: _as_label(keys.get(column)) for column in (*SIGNAL_COLUMNS, *own)}

    @property
    def file_label(self) -> str:
        if isinstance(recipe := self.recipe, BlockRecipe):
            return f"{recipe.kind}_n{recipe.blocklength}_h{recipe.mapping}"
        return recipe.kind


def resolve_signals(entries: Sequence[Entry], folder: Path) -> list[SweptSignal]:
    signals = (
        signal
        for index, (entry, name) in enumerate(zip(entries, _names(entries), strict=True))
        for signal in expand(entry, folder, f"signals[{index}]", name)
    )
    return list(dict.fromkeys(signals))


def expand(entry: Entry, folder: Path, key: str, name: str | None = None) -> list[SweptSignal]:
    """Each signal is built once here, so that a bad one fails before any job runs."""
    with at_key(key):
        recipes, name = entry.recipes(), name or _title(entry)
        if "parameters" not in entry.given and len({r.files.get("path") for r in recipes}) > 1:
            prefix = f"{entry.name} " if entry.name else ""
            return [checked_signal(prefix + r.files["path"], r, folder) for r in recipes]
        return [checked_signal(name, recipe, folder) for recipe in recipes]


def checked_signal(name: str, recipe: AnyRecipe, folder: Path) -> SweptSignal:
    check_parameters(recipe)
    located = recipe.with_files(lambda file: (folder / Path(file).expanduser()).absolute())
    for column, value in getattr(recipe, "parameters", ()):
        _require_column(column, value)
    if isinstance(located, PythonRecipe):  # it may take long, so only its job calls it
        require_signature(load_function(located.function), ARGUMENTS, dict(located.parameters))
        return SweptSignal(name, recipe, located, reading_megabytes=50 + 3e-4 * located.slots)
    if isinstance(located, MatchedRecipe):
        IidRecipe(pmf=located.pmf).build()
        return SweptSignal(name, recipe, located)
    if isinstance(located, FileRecipe):  # no result depends on them
        located = replace(located, parameters=())
    megabytes = 0.0
    if isinstance(located, SymbolsRecipe):
        megabytes = forecast_symbols_megabytes(located.path, located.variable)
    signal = located.build() if megabytes <= MEGABYTES_READ_WHILE_PLANNING else None
    period = signal.period_symbols if isinstance(signal, Source) else 1
    return SweptSignal(name, recipe, located, period, megabytes)


def _require_column(name: str, value: Any) -> None:
    """A user's parameter may share a shaper's column, such as `blocklength`, and no other."""
    with at_key("parameters"):
        if name in SIGNAL_COLUMNS and name in PARAMETERS:
            PARAMETERS[name].check(value)
        elif name in (*ETA_COLUMNS, *SHORT_KEYS, *OTHER_TABLES_COLUMNS):
            raise InputError("a study's tables already have this column; rename it", name)
        elif not name.isidentifier():
            raise InputError(f"got {name!r}; allowed is a name of letters, digits and _")


def _title(entry: Entry) -> str:
    titles = {recipe.title for recipe in entry.recipes()}
    return entry.name or (titles.pop() if len(titles) == 1 else entry.kind.upper())


def _names(entries: Sequence[Entry]) -> list[str]:
    """Entries that would share a name add to it what sets them apart.

    Blocklength and mapping do not count: one shaper may list them over several entries.
    """
    titles = []
    for index, entry in enumerate(entries):
        with at_key(f"signals[{index}]"):
            titles.append(_title(entry))
    keys = list(map(_distinguishing_keys, entries))
    namesakes = defaultdict(list)
    for title, own in zip(titles, keys, strict=True):
        namesakes[title].append(own)
    names = []
    for title, own in zip(titles, keys, strict=True):
        apart = [
            f"{key} {_listed(value) if key == 'pmf' else _briefly(value)}"
            for key, value in own.items()
            if any(other.get(key) != value for other in namesakes[title])
        ]
        names.append(f"{title} ({'; '.join(apart)})" if apart else title)
    return names


def _distinguishing_keys(entry: Entry) -> dict[str, Any]:
    """Files that have parameters are one family, whether one entry lists them or several."""
    keys, own = entry.given | entry.numbers, entry.given.get("parameters", {})
    if own and "path" in keys:
        return {}
    return {k: v for k, v in (keys | own).items() if k not in ("name", "parameters", *BLOCK_KEYS)}


def _as_label(value: Any) -> Value:
    return _listed(value) if isinstance(value, tuple | bool) else value


def _briefly(values: list[Value] | Value) -> str:
    if isinstance(values, list) and len(values) > 3:
        return f"{_listed(values[0])} to {_listed(values[-1])}"
    return _listed(values)


def _listed(values: Iterable[Value] | Value) -> str:
    items = values if isinstance(values, list | tuple) else [values]
    return ", ".join(f"{v:.12g}" if isinstance(v, float) else str(v) for v in items)
