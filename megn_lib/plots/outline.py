"""What is known of a study before it runs, which is all that a figure's `plan` may look at."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from megn_lib.link.link import Link
from megn_lib.plots.drawing import Cut
from megn_lib.plots.tools.operating_point import OperatingPoint, agrees
from megn_lib.study.columns import SWEPT, Labels
from megn_lib.study.config.schema import Config


@dataclass(frozen=True)
class Outline:
    config: Config
    settings: list[Labels]
    """The labels of each link with its receiver and power, and the number of its `setup`."""
    signals: list[Labels]
    swept: list[str]
    """The columns that tell the points apart."""
    baseline: Labels
    """The i.i.d. symbols that gains are counted from."""
    links: list[Link]
    """By setup."""
    tables: set[str]
    """The names of those that the study has, whatever its figures."""
    sent: list[set[str]]
    """By setup, the names of the signals that it sends. A transceiver's mode sends only its own."""
    runs: list[dict[str, Any]] = field(default_factory=list)
    """The labels of each simulated point, with its `setting`, `power` and `ase`."""
    measured: dict[str, list[Labels]] = field(default_factory=dict)
    """The rows of each file of measurements."""

    @cached_property
    def point(self) -> OperatingPoint:
        return OperatingPoint(
            self.config.figures, self.settings, self.signals, self.swept, self.sent
        )

    @property
    def signal_columns(self) -> list[str]:
        """With the parameters of a user's own function."""
        return list(self.signals[0])

    @cached_property
    def where_simulated(self) -> Labels:
        """Simulated values, for the columns whose value at the operating point was not."""
        home, prefer = self.point.cut(), {}
        for column in sorted(set(self.swept) - {"signal", "launch_power_dbm"}):
            values = list(dict.fromkeys(r[column] for r in self.runs if r[column] is not None))
            if values and not set(values) & set(self.point.values(home, column)):
                prefer[column] = values[(len(values) - 1) // 2]
        return prefer

    def runs_in(self, cut: Cut) -> list[dict[str, Any]]:
        """The simulations that `Tables.simulated` will find for a cut."""
        settings, siblings = set(cut.settings), set(cut.siblings)
        return [
            run
            for run in self.runs
            if run["setting"] in (settings if run["power"] == SWEPT else siblings)
            and any(agrees(run, family) for family in cut.signals)
        ]
