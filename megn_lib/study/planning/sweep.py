"""The points that a config spells out. A setting is a system whose swept signal is still open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from megn_lib.kinds import CcdmRecipe, IidRecipe, MatchedRecipe
from megn_lib.parameters import values_of
from megn_lib.study.columns import Labels
from megn_lib.study.config.sections import LinkConfig
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.points import Points
from megn_lib.system import System


@dataclass(frozen=True, eq=False)
class Setting:
    system: System[Any]
    """A channel carries a `SweptSignal` of its own, or None for each of the sweep's in turn."""
    setup: int = 0
    """The same for all settings that differ in their transceiver and launch power alone."""
    setup_labels: Labels = field(default_factory=dict)
    swept: Mapping[str, Any] = field(default_factory=dict)
    section: LinkConfig = field(default_factory=LinkConfig)
    """What the link was built from, with the sweep's values."""
    power_is_swept: bool = False
    """Whether the sweep gave the power, rather than `model.launch_power_dbm`."""
    signals: tuple[SweptSignal, ...] = ()
    """Those of the sweep that it sends. Only modes send fewer than all."""

    @cached_property
    def condition_labels(self) -> Labels:
        system = self.system
        return values_of(system.transceiver) | {"launch_power_dbm": system.launch_power_dbm}

    @property
    def has_datasheet(self) -> bool:
        """Such figures hold for the transceiver's own signal alone, and describe no waveform."""
        return self.system.transceiver.has_datasheet

    @property
    def labels(self) -> Labels:
        return self.setup_labels | self.condition_labels


@dataclass(frozen=True)
class Sweep:
    """Every setting with every signal. Point k is setting k // len(signals)."""

    settings: list[Setting]
    signals: list[SweptSignal]
    keys: frozenset[str] = frozenset()
    """The columns that the config lists values for. Others may vary too, as a consequence."""

    @cached_property
    def setups(self) -> list[Setting]:
        """One setting of each."""
        return list({setting.setup: setting for setting in self.settings}.values())

    @cached_property
    def swept(self) -> list[str]:
        """The columns that tell the points apart: of the setup, the condition, then the signal."""
        families: dict[str, list[Labels]] = {}
        for signal, labels in zip(self.signals, self.signal_labels, strict=False):
            families.setdefault(signal.name, []).append(labels)
        setups = [setting.setup_labels for setting in self.setups]
        conditions = [setting.condition_labels for setting in self.settings]
        return [
            *(c for c in setups[0] if c in self.keys and _varies(setups, c)),
            *(c for c in conditions[0] if _varies(conditions, c)),
            *["signal"] * (len(families) > 1),
            *(c for c in self.signal_labels[0] if any(_varies(f, c) for f in families.values())),
        ]

    @cached_property
    def baseline(self) -> SweptSignal:
        """The i.i.d. symbols that gains are counted from, whether or not they are swept."""
        if all(setting.has_datasheet for setting in self.settings):
            return self.signals[0]
        for signal in self.signals:
            if isinstance(signal.recipe, IidRecipe):
                return signal
        recipes = [signal.recipe for signal in self.signals]
        pmfs = [recipe.pmf for recipe in recipes if isinstance(recipe, MatchedRecipe)]
        pmfs += [recipe.pmf for recipe in recipes if isinstance(recipe, CcdmRecipe)]
        recipe = IidRecipe(pmf=[*pmfs, IidRecipe.pmf][0])
        return SweptSignal(recipe.title, recipe, recipe)

    def baseline_of(self, setting: Setting) -> SweptSignal:
        return setting.signals[0] if setting.has_datasheet else self.baseline

    @cached_property
    def carried(self) -> list[SweptSignal]:
        """The swept signals, then those that only neighbours carry."""
        own = (signal for setup in self.setups for signal in setup.system.signals if signal)
        return list(dict.fromkeys([*self.signals, *own]))

    @cached_property
    def all_signals(self) -> list[SweptSignal]:
        return list(dict.fromkeys([*self.signals, self.baseline, *self.carried]))

    @cached_property
    def signal_labels(self) -> list[Labels]:
        """Of `all_signals`, each with the columns of all."""
        return padded([signal.labels for signal in self.all_signals])

    @cached_property
    def place_of(self) -> dict[Setting | SweptSignal, int]:
        lists: tuple[list[Any], ...] = (self.settings, self.all_signals)
        return {item: place for items in lists for place, item in enumerate(items)}

    @cached_property
    def points(self) -> Points:
        """The labels alone, for the jobs that write tables."""
        conditions: dict[tuple[Any, ...], int] = {}
        settings = [
            (s.setup, conditions.setdefault(tuple(s.condition_labels.items()), len(conditions)))
            for s in self.settings
        ]
        return Points(
            setups=[setting.setup_labels for setting in self.setups],
            conditions=list(map(dict, conditions)),
            settings=settings,
            signals=self.signal_labels,
            swept_signals=len(self.signals),
            swept=self.swept,
        )


def padded(rows: Sequence[Labels]) -> list[Labels]:
    empty = {column: None for row in rows for column in row}
    return [empty | row for row in rows]


def _varies(rows: list[Labels], column: str) -> bool:
    return any(row[column] != rows[0][column] for row in rows)
