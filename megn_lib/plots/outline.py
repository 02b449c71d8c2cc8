"""What is known of a study before it runs, and where in its sweep the figures look."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

from megn_lib.errors import InputError
from megn_lib.link.link import Link
from megn_lib.plots.drawing import Cut, require
from megn_lib.plots.tools.wording import RECOVERY_COLUMNS, describe, noun, require_one_of
from megn_lib.study.columns import CONDITION_COLUMNS, PARAMETERS, SETUP_COLUMNS, Labels, Value
from megn_lib.study.config.figures import SHORTHANDS
from megn_lib.study.config.schema import Config

ALWAYS_STATED = (
    *("symbol_rate_gbd", "spans", "channels", "subcarriers"),
    *("phase_window", "linewidth_khz", "pilot_spacing", "launch_power_dbm"),
)
PAPERS_RECEIVER = {c: PARAMETERS[c].default for c in CONDITION_COLUMNS if c != "launch_power_dbm"}


@dataclass
class Outline:
    """All that a figure's `plan` may look at.

    The operating point is what the config chooses, and for the rest the place where the sweep is
    richest. A choice that matches nothing is named in `notes`, and is then left to the sweep too.
    """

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
    runs: list[dict[str, Any]]
    """The labels of each simulated point, with its `setting`, `power` and `ase`."""
    measured: dict[str, list[Labels]]
    """The rows of each file of measurements."""

    def __post_init__(self) -> None:
        first, self.signal_columns = self.settings[0], list(self.signals[0])
        self.labels = [column for column in (*first, *self.signal_columns) if column != "setup"]
        given = [column for column, usual in PAPERS_RECEIVER.items() if first[column] != usual]
        stated = [column for column in first if column in (*self.swept, *ALWAYS_STATED, *given)]
        self._stated = [{column: row[column] for column in stated} for row in self.settings]
        own = ["mapping", "blocklength", *(c for c in self.signal_columns if c in self.swept)]
        self._families: dict[Value, list[Labels]] = defaultdict(list)
        for signal in self.signals:
            self._families[signal["signal"]].append({c: signal[c] for c in ("signal", *own)})

        self.notes: list[str] = []
        self.chosen: Labels = {}
        config = self.config.figures
        wanted = [(c, c, getattr(config, c)) for c in SHORTHANDS if getattr(config, c) is not None]
        for key, column, value in wanted + [(f"at.{c}", c, v) for c, v in config.at.items()]:
            require_one_of(f"figures.{key}", column, self.labels)
            try:
                self.chosen[column] = self.matched(column, value, self.chosen)
            except InputError as error:
                self.notes.append(f"figures.{key}: {error}. The figures choose their own.")

    def matched(self, column: str, value: Value, beside: Labels) -> Value:
        """The sweep's own form of a value, which must occur together with those `beside`."""
        rows = self.signals if column in self.signal_columns else self.settings
        others = {c: v for c, v in beside.items() if c in rows[0]}
        present = _distinct((row for row in rows if agrees(row, others)), column)
        for candidate in present:
            if candidate == value or _text(candidate) == _text(value):
                return candidate
        where = f" at {describe(others)}" if value in _distinct(rows, column) else ""
        listed = ", ".join(map(_text, present[:12])) + ", …" * (len(present) > 12)
        raise InputError(f"{_text(value)} is not in the sweep{where}, which has {listed}")

    def cut(
        self,
        *free: str,
        varying: Collection[str] | None = None,
        families: Sequence[Value] | None = None,
        most_families: int | None = None,
        at: Labels | None = None,
        prefer: Labels | None = None,
    ) -> Cut:
        """The points in which `free` varies, with all else held near the operating point.

        It looks for a place where the free columns do vary, the first above all. Those in
        `varying`, by default all of them, must. `at` overrides the config's choices, and `prefer`
        only the sweep's own.
        """
        varying = free if varying is None else varying
        free = (*free, *self.of_the_mode) if "mode" in free else free
        chosen = self.chosen | (at or {})
        rows, held = _nearest(self._stated, free, chosen, prefer or {})
        but_for_the_power = itemgetter("setup", *PAPERS_RECEIVER)
        places = {but_for_the_power(self.settings[index]) for index in rows}
        siblings = [i for i, row in enumerate(self.settings) if but_for_the_power(row) in places]
        setups = sorted({setup for setup, *_ in places})

        sent = {name for setup in setups for name in self.sent[setup]}
        names = [name for name in families or self._families if name in sent]
        require(names, "no mode sends its signals")
        if most_families and len(names) > most_families:
            self.notes.append(
                f"Figures show the first {most_families} of the {len(names)} signals."
            )
        shared = _home(self._families[self._first_family(chosen)], chosen, prefer or {})
        signals, lines = [], [[self._stated[index] for index in rows]]
        for name in names[:most_families]:
            own, labels = _nearest(self._families[name], free, chosen, shared)
            labels["signal"] = name
            signals.append({c: labels[c] for c in self.signal_columns if labels.get(c) is not None})
            lines.append([self._families[name][index] for index in own])
        for column in varying:
            groups = [signals] if column == "signal" else lines
            require(
                any(_count(group, column) > 1 for group in groups),
                f"no two points differ in the {noun(column)} alone"
                if column in self.swept
                else f"the sweep has one {noun(column)}",
            )
        return Cut(list(free), held, signals, rows, siblings, setups)

    def papers_cut(self, *free: str, **options: Any) -> Cut:
        """The same for the paper's figures, which show a receiver without a tracker if they can."""
        return self.cut(*free, prefer=PAPERS_RECEIVER, **options)

    @cached_property
    def of_the_mode(self) -> list[str]:
        """The columns that change with a transceiver's mode, and with nothing else."""
        rows = self._stated
        others = [column for column in rows[0] if column != "mode" and _count(rows, column) > 1]
        return [c for c in others if _count(rows, c, "mode") == _count(rows, "mode")]

    @cached_property
    def where_simulated(self) -> Labels:
        """Simulated values, for the columns whose value at the operating point was not."""
        home, prefer = self.cut(), {}
        for column in sorted(set(self.swept) - {"signal", "launch_power_dbm"}):
            values = list(dict.fromkeys(r[column] for r in self.runs if r[column] is not None))
            if values and not set(values) & set(self.values(home, column)):
                prefer[column] = values[(len(values) - 1) // 2]
        return prefer

    @property
    def shapers(self) -> list[Value]:
        """The families that have blocks, the operating point's first."""
        names = [name for name, rows in self._families.items() if rows[0]["blocklength"]]
        require(names, "no signal has a blocklength")
        first = self._first_family(self.chosen)
        return sorted(names, key=lambda name: name != first)

    def values(self, cut: Cut, column: str) -> list[Any]:
        """Those that a column takes in a cut."""
        if column in self.signal_columns:
            return _distinct(self.signals_in(cut), column)
        return _distinct((self.settings[index] for index in cut.settings), column)

    def signals_in(self, cut: Cut) -> list[Labels]:
        return [s for s in self.signals if any(agrees(s, family) for family in cut.signals)]

    def listed(self, key: str, wanted: Sequence[int] | None, present: Sequence[int]) -> list[int]:
        """Those of the values under `figures.<key>` that are present. The others are named."""
        if missing := [str(value) for value in wanted or () if value not in present]:
            self.notes.append(
                f"figures.{key}: {', '.join(missing)} is not in the sweep at the figures' "
                f"operating point, which has {', '.join(map(str, present))}."
            )
        return [value for value in wanted or () if value in present]

    def blocklengths(self, key: str, wanted: Sequence[int] | None, count: int) -> list[int]:
        """The first shaper's under `key`, or else `count` that start at the operating point's."""
        shaper = self.shapers[:1]
        lengths = self.values(self.cut("blocklength", varying=(), families=shaper), "blocklength")
        own = self.cut(families=shaper).signals[0]["blocklength"]
        start = max(0, min(lengths.index(own), len(lengths) - count))
        return self.listed(key, wanted, lengths) or lengths[start : start + count]

    def _first_family(self, chosen: Labels) -> Value:
        """The one that meets most of the choices, and failing that the first with blocks."""

        def merit(name: Value) -> tuple[bool, int, bool]:
            rows = self._families[name]
            met = max(sum(row[c] == v for c, v in chosen.items() if c in row) for row in rows)
            return name == chosen.get("signal"), met, rows[0]["blocklength"] is not None

        return max(self._families, key=merit)


def _nearest(
    rows: list[Labels], free: Collection[str], chosen: Labels, prefer: Labels
) -> tuple[list[int], Labels]:
    """Of the groups of rows that differ in `free` alone, the best one's places and held values."""
    held = [column for column in rows[0] if column not in free]
    groups: dict[tuple[Value, ...], list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        groups[tuple(row[column] for column in held)].append(index)
    home = _home(rows, chosen, prefer)

    def merit(values: tuple[Value, ...]) -> tuple[Any, ...]:
        labels, members = dict(zip(held, values, strict=True)), groups[values]
        return (
            [labels[c] == chosen[c] for c in reversed(chosen) if c in labels],
            [_count((rows[index] for index in members), column) > 1 for column in free],
            [labels[column] == home[column] for column in held],
            len(members),
        )

    best = max(groups, key=merit)
    return groups[best], dict(zip(held, best, strict=True))


def _home(rows: list[Labels], chosen: Labels, prefer: Labels) -> Labels:
    """One of `rows`, found column by column."""
    # Many powers or receivers on one link do not make that link the richest.
    links = {tuple(v for c, v in row.items() if c not in CONDITION_COLUMNS): row for row in rows}
    left = rows
    for column in dict.fromkeys([*(c for c in chosen if c in rows[0]), *rows[0]]):
        present = _distinct(left, column)
        wishes = [w[column] for w in (chosen, prefer) if column in w and w[column] in present]
        value = wishes[0] if wishes else _usual(column, present, links.values())
        left = [row for row in left if row[column] == value]
    return left[0]


def _usual(column: str, present: list[Any], links: Iterable[Labels]) -> Value:
    """The value at which a column is held when the config does not say."""
    if column in SETUP_COLUMNS and column != "channels":
        counts = Counter(link[column] for link in links)
        most = max(counts[value] for value in present)
        present = [value for value in present if counts[value] == most]
        if column == "symbol_rate_gbd":
            return next(value for value in counts if value in present)
    if column in ("spans", "mapping"):
        return present[-1]
    if column in RECOVERY_COLUMNS:  # real receivers have one
        present = [value for value in present if value] or present
    if column in PARAMETERS and PARAMETERS[column].default in present:
        return PARAMETERS[column].default
    return present[0 if column == "channels" else (len(present) - 1) // 2]


def _distinct(rows: Iterable[Labels], column: str) -> list[Any]:
    values: set[Any] = {row[column] for row in rows}
    return [None] * (None in values) + sorted(values - {None})


def _count(rows: Iterable[Labels], *columns: str) -> int:
    """Of the combinations of values that they take."""
    return len({tuple(map(row.get, columns)) for row in rows})


def agrees(row: Labels, wanted: Mapping[str, Value]) -> bool:
    return all(row[column] == value for column, value in wanted.items())


def _text(value: Value) -> str:
    return "null" if value is None else value if isinstance(value, str) else f"{value:.10g}"
