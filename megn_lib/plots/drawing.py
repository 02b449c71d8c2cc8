"""A planned figure, and the study's tables that it is cut from."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from megn_lib.study.columns import LABEL_COLUMNS, SWEPT, Labels


class CannotDrawError(Exception):
    """The study lacks what a figure needs. The message says what."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise CannotDrawError(reason)


@dataclass(frozen=True)
class Cut:
    """The points of a sweep that differ in the `free` columns and in the signal's family alone."""

    free: list[str] = field(default_factory=list)
    held: Labels = field(default_factory=dict)
    """The values of the link, the channels, the receiver and the power."""
    signals: list[Labels] = field(default_factory=list)
    """For each family, its name and the values at which its parameters are held."""
    settings: list[int] = field(default_factory=list)
    siblings: list[int] = field(default_factory=list)
    """The settings that differ from one of those in the launch power at most."""
    setups: list[int] = field(default_factory=list)

    def showing(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """A figure's table: the labels, and these `columns`, empty where `table` lacks them."""
        held = (column for labels in (self.held, *self.signals) for column in labels)
        labels = [*LABEL_COLUMNS, *self.free, *held, "power_is_optimal", "used_phase_window"]
        return table.reset_index(drop=True).reindex(columns=[*dict.fromkeys([*labels, *columns])])


@dataclass(frozen=True)
class Drawing:
    name: str
    """Of its files."""
    caption: str
    tables: tuple[str, ...]
    """Those that it reads, as far as the study has them."""
    cut: Cut = field(default_factory=Cut)
    options: dict[str, Any] = field(default_factory=dict)
    axes: list[dict[str, Any]] = field(default_factory=list)
    """The limits and labels that the config gives it."""

    def __post_init__(self) -> None:  # a swept column may be a path, such as route[2].length_km
        object.__setattr__(self, "name", re.sub(r"[^\w.+-]", "_", self.name.replace("]", "")))


Drawings = Iterator[Drawing]


@dataclass(frozen=True)
class Tables:
    """The study's tables by name. They can have millions of rows, so they are cut while read."""

    paths: dict[str, list[str]]
    read: Callable[..., pa.Table]

    def __contains__(self, name: str) -> bool:
        return name in self.paths

    def rows(
        self, name: str, columns: list[str] | None = None, /, **wanted: Collection[Any]
    ) -> pd.DataFrame:
        """The rows whose columns have one of the `wanted` values."""
        return self._frame(name, _tests(wanted), columns)

    def at(self, name: str, cut: Cut, /, **wanted: Collection[Any]) -> pd.DataFrame:
        """The rows of the cut's points."""
        return self.on_links(name, cut, setting=cut.settings, **wanted)

    def simulated(self, name: str, cut: Cut, /, **wanted: Collection[Any]) -> pd.DataFrame:
        """The same for simulations, with those at powers of their own on the cut's links."""
        rows = self.on_links(name, cut, **wanted)
        is_checked = rows["setting"].isin(cut.settings)
        return rows[is_checked | (rows["power"] != SWEPT) & rows["setting"].isin(cut.siblings)]

    def on_links(self, name: str, cut: Cut, /, **wanted: Collection[Any]) -> pd.DataFrame:
        """The rows of the cut's links and signals, whatever their receiver and power."""
        families = (
            reduce(and_, (pc.field(column) == value for column, value in labels.items()))
            for labels in cut.signals
        )
        return self._frame(name, [reduce(or_, families), *_tests({"setup": cut.setups} | wanted)])

    def _frame(
        self, name: str, tests: list[pc.Expression], columns: list[str] | None = None
    ) -> pd.DataFrame:
        filters = reduce(and_, tests) if tests else None
        columns = columns and list(dict.fromkeys(columns))
        return self.read(self.paths[name][0], columns=columns, filters=filters).to_pandas()


def _tests(wanted: dict[str, Any]) -> list[pc.Expression]:
    return [pc.field(column).isin(list(values)) for column, values in wanted.items()]
