"""The points that a config spells out.

A setup is a link with its comb. A setting adds the receiver and the launch power, which cost next
to nothing. A point is a setting with one signal.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from megn_lib.kinds import CcdmRecipe, IidRecipe
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.receiver import Receiver
from megn_lib.parameters import values_of
from megn_lib.study.columns import (
    CONDITION_COLUMNS,
    SETUP_COLUMNS,
    SIGNAL_COLUMNS,
    Labels,
)
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.points import Points


@dataclass(frozen=True, eq=False)
class Setup:
    link: Link
    slots: tuple[Slot, ...]
    carried: tuple[SweptSignal | None, ...]
    """By slot. None stands for the swept signal."""
    under_test: int
    labels: Labels
    swept: Mapping[str, Any] = field(default_factory=dict)
    """The sweep's values that it was built from."""


@dataclass(frozen=True)
class Setting:
    setup: Setup
    receiver: Receiver
    launch_power_dbm: float | None = None
    """None is the optimum."""
    power_is_swept: bool = field(default=False, compare=False)
    """Whether the sweep gave the power, rather than `model.launch_power_dbm`."""

    @property
    def condition_labels(self) -> Labels:
        return values_of(self.receiver) | {"launch_power_dbm": self.launch_power_dbm}

    @property
    def labels(self) -> Labels:
        return self.setup.labels | self.condition_labels


@dataclass(frozen=True)
class Sweep:
    """Every setting with every signal. Point k is setting k // len(signals)."""

    settings: list[Setting]
    signals: list[SweptSignal]
    keys: frozenset[str] = frozenset()
    """The columns that the config lists values for. Others may vary too, as a consequence."""

    @cached_property
    def setups(self) -> list[Setup]:
        return list(dict.fromkeys(setting.setup for setting in self.settings))

    @cached_property
    def swept(self) -> list[str]:
        """The columns that tell the points apart: of the setup, the condition, then the signal."""
        families: dict[str, list[Labels]] = {}
        for signal in self.signals:
            families.setdefault(signal.name, []).append(signal.labels)
        setups = [setup.labels for setup in self.setups]
        conditions = [setting.condition_labels for setting in self.settings]
        return [
            *(c for c in SETUP_COLUMNS if c in self.keys and _varies(setups, c)),
            *(c for c in CONDITION_COLUMNS if _varies(conditions, c)),
            *["signal"] * (len(families) > 1),
            *(c for c in SIGNAL_COLUMNS if any(_varies(rows, c) for rows in families.values())),
        ]

    @cached_property
    def baseline(self) -> SweptSignal:
        """The i.i.d. symbols that gains are counted from, whether or not they are swept."""
        recipes = [signal.recipe for signal in self.signals]
        for signal in self.signals:
            if isinstance(signal.recipe, IidRecipe):
                return signal
        pmfs = (recipe.pmf for recipe in recipes if isinstance(recipe, CcdmRecipe))
        recipe = IidRecipe(pmf=next(pmfs, IidRecipe.pmf))
        return SweptSignal(recipe.title, recipe, recipe)

    @cached_property
    def all_signals(self) -> list[SweptSignal]:
        """The swept ones, then the baseline, then those that only neighbours carry."""
        carried = (own for setup in self.setups for own in setup.carried if own)
        return list(dict.fromkeys([*self.signals, self.baseline, *carried]))

    @cached_property
    def place_of(self) -> dict[Setup | Setting | SweptSignal, int]:
        lists: tuple[Sequence[Any], ...] = (self.setups, self.settings, self.all_signals)
        return {item: place for items in lists for place, item in enumerate(items)}

    @cached_property
    def points(self) -> Points:
        """The labels alone, for the jobs that write tables."""
        conditions: dict[tuple[Receiver, float | None], int] = {}
        settings = [
            (
                self.place_of[s.setup],
                conditions.setdefault((s.receiver, s.launch_power_dbm), len(conditions)),
            )
            for s in self.settings
        ]
        return Points(
            setups=[setup.labels for setup in self.setups],
            conditions=[values_of(r) | {"launch_power_dbm": dbm} for r, dbm in conditions],
            settings=settings,
            signals=[signal.labels for signal in self.all_signals],
            swept_signals=len(self.signals),
            swept=self.swept,
        )


def _varies(rows: Sequence[Labels], column: str) -> bool:
    return any(row[column] != rows[0][column] for row in rows)
