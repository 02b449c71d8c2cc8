"""From the entries of `signals` to single signals, each with a name and its columns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from megn_lib.errors import at_key
from megn_lib.kinds import AnyRecipe, BlockRecipe, SymbolsRecipe
from megn_lib.loading import forecast_symbols_megabytes
from megn_lib.parameters import parameters_of
from megn_lib.signals.source import Source
from megn_lib.study.columns import SIGNAL_COLUMNS, Labels, Value
from megn_lib.study.config.signals import Entry

MEGABYTES_READ_WHILE_PLANNING = 300
"""A larger file is first read by its job, since planning runs at every `megn run`."""
BLOCK_KEYS = ("blocklength", "mapping")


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
        keys = vars(self.recipe) | {"signal": self.name}
        return {column: _as_label(keys.get(column)) for column in SIGNAL_COLUMNS}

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
        return [checked_signal(name or _title(entry), recipe, folder) for recipe in entry.recipes()]


def checked_signal(name: str, recipe: AnyRecipe, folder: Path) -> SweptSignal:
    for described in parameters_of(type(recipe)):
        described.check(getattr(recipe, described.field))
    located = recipe.with_files(lambda file: (folder / Path(file).expanduser()).absolute())
    megabytes = 0.0
    if isinstance(located, SymbolsRecipe):
        megabytes = forecast_symbols_megabytes(located.path, located.variable)
    signal = located.build() if megabytes <= MEGABYTES_READ_WHILE_PLANNING else None
    period = signal.period_symbols if isinstance(signal, Source) else 1
    return SweptSignal(name, recipe, located, period, megabytes)


def _title(entry: Entry) -> str:
    titles = {recipe.title for recipe in entry.recipes()}
    return entry.name or (titles.pop() if len(titles) == 1 else entry.kind.upper())


def _names(entries: Sequence[Entry]) -> list[str]:
    """Entries that would share a name add to it what sets them apart.

    Blocklength and mapping do not count: one shaper may list them over several entries.
    """
    titles = list(map(_title, entries))
    keys = [
        {k: v for k, v in (entry.given | entry.numbers).items() if k not in ("name", *BLOCK_KEYS)}
        for entry in entries
    ]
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


def _as_label(value: Any) -> Value:
    return _listed(value) if isinstance(value, tuple | bool) else value


def _briefly(values: list[Value] | Value) -> str:
    if isinstance(values, list) and len(values) > 3:
        return f"{_listed(values[0])} to {_listed(values[-1])}"
    return _listed(values)


def _listed(values: Iterable[Value] | Value) -> str:
    items = values if isinstance(values, list | tuple) else [values]
    return ", ".join(f"{v:.12g}" if isinstance(v, float) else str(v) for v in items)
