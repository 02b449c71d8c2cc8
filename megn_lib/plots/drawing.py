"""A planned figure, and the study's tables that it is cut from."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow.parquet import filters_to_expression

from megn_lib.plots.tools.wording import describe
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

    @property
    def note(self) -> str:
        return describe(self.held)

    @property
    def sentence(self) -> str:
        """What is held, for a caption."""
        signals = "; ".join(map(describe, self.signals))
        return f"Held: {self.note}. Signal{'s' * (len(self.signals) > 1)}: {signals}."

    def simulated(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The runs of these points, with those of their siblings at powers of their own."""
        is_sibling = (runs["power"] != SWEPT) & runs["setting"].isin(self.siblings)
        return runs[runs["setting"].isin(self.settings) | is_sibling]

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
        self, name: str, columns: Sequence[str] = (), /, of: Cut | None = None, **wanted: Any
    ) -> pd.DataFrame:
        """The rows whose columns have one of the `wanted` values, and the signals `of` a cut."""
        if name not in self:  # the study has no such table
            return pd.DataFrame()
        tests = [(column, "in", values) for column, values in wanted.items()]
        families = of.signals if of else [{}]
        either = [tests + [(c, "==", v) for c, v in labels.items()] for labels in families]
        filters = filters_to_expression(either) if any(either) else None
        chosen = list(dict.fromkeys(columns)) or None
        return self.read(self.paths[name][0], columns=chosen, filters=filters).to_pandas()

    def at(self, name: str, cut: Cut, /, **wanted: Any) -> pd.DataFrame:
        """The rows of the cut's points."""
        return self.rows(name, of=cut, setting=cut.settings, **wanted)

    def simulated(self, name: str, cut: Cut, /, **wanted: Any) -> pd.DataFrame:
        return cut.simulated(self.rows(name, of=cut, setup=cut.setups, **wanted))
