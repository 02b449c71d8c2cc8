"""Where in the sweep the figures look."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from megn_lib.errors import InputError
from megn_lib.plots.drawing import Cut, require
from megn_lib.plots.tools.wording import RECOVERY_COLUMNS, describe, noun, require_one_of
from megn_lib.study.columns import (
    CONDITION_COLUMNS,
    PARAMETERS,
    SETUP_COLUMNS,
    Labels,
    Value,
)
from megn_lib.study.config.figures import SHORTHANDS, FiguresConfig

ALWAYS_STATED = (
    *("symbol_rate_gbd", "spans", "channels", "subcarriers"),
    *("phase_window", "linewidth_khz", "pilot_spacing", "launch_power_dbm"),
)
BLOCK_COLUMNS = ("mapping", "blocklength")
RECEIVER_COLUMNS = [column for column in CONDITION_COLUMNS if column != "launch_power_dbm"]
PAPERS_RECEIVER: Labels = {column: PARAMETERS[column].default for column in RECEIVER_COLUMNS}


class OperatingPoint:
    """The config's choices, and for the rest the place where the sweep is richest.

    A choice that matches nothing is named in `notes`, and is then left to the sweep too.
    """

    def __init__(
        self,
        config: FiguresConfig,
        settings: list[Labels],
        signals: list[Labels],
        swept: list[str],
        sent: Sequence[set[str]] = (),
    ) -> None:
        self._sent = sent
        self._all_settings, self._all_signals, self._swept = settings, signals, swept
        self.notes: list[str] = []
        given = [c for c in RECEIVER_COLUMNS if settings[0][c] != PAPERS_RECEIVER[c]]
        self.labels = [column for column in (*settings[0], *signals[0]) if column != "setup"]
        self._of_signals = signals[0].keys()
        stated = [c for c in self.labels if c in (*swept, *ALWAYS_STATED, *given)]
        self._columns = [column for column in stated if column not in self._of_signals]
        own = [column for column in stated if column in self._of_signals]
        self._signal_columns = list(dict.fromkeys(["signal", *BLOCK_COLUMNS, *own]))
        self._settings = [_only(setting, self._columns) for setting in settings]
        self._powers = defaultdict(list)
        for index, setting in enumerate(settings):
            self._powers[_place(setting)].append(index)
        self._families: dict[Value, list[Labels]] = defaultdict(list)
        for signal in signals:
            self._families[signal["signal"]].append(_only(signal, self._signal_columns))

        self.chosen: Labels = {}
        wanted = [(f"figures.{key}", key, getattr(config, key)) for key in SHORTHANDS]
        wanted = [choice for choice in wanted if choice[2] is not None]
        for key, column, value in wanted + [
            (f"figures.at.{c}", c, v) for c, v in config.at.items()
        ]:
            require_one_of(key, column, self.labels)
            try:
                self.chosen[column] = self.matched(column, value, self.chosen)
            except InputError as error:
                self.notes.append(f"{key}: {error}. The figures choose their own.")

    def matched(self, column: str, value: Value, beside: Labels) -> Value:
        """The sweep's own form of a value, which must occur together with those `beside`."""
        is_signal = column in self._of_signals
        others = {c: v for c, v in beside.items() if (c in self._of_signals) == is_signal}
        rows = self._all_signals if is_signal else self._all_settings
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
        families: Iterable[Value] | None = None,
        most_families: int | None = None,
        at: Labels | None = None,
        prefer: Labels | None = None,
    ) -> Cut:
        """The points in which `free` varies, with all else held as near as can be to this point.

        It looks for a place where the free columns do vary, the first above all. Those in
        `varying`, by default all of them, must. `at` overrides the config's choices, and `prefer`
        only the sweep's own.
        """
        varying = free if varying is None else varying
        free = (*free, *self.of_the_mode) if "mode" in free else free
        chosen = self.chosen | (at or {})
        rows, held = _nearest(self._settings, free, chosen, prefer or {})
        signals: list[Labels] = []
        members = []
        shared = _home(self._families[self._first_family(chosen)], chosen, prefer or {})
        names = list(self._families if families is None else families)
        if self._sent:
            sent = set().union(
                *(self._sent[int(self._all_settings[i]["setup"] or 0)] for i in rows)
            )
            require(names := [name for name in names if name in sent], "no mode sends its signals")
        if most_families and len(names) > most_families:
            self.notes.append(
                f"Figures show the first {most_families} of the {len(names)} signals."
            )
        for name in names[:most_families]:
            family = self._families[name]
            own, labels = _nearest(family, free, chosen, shared)
            labels = {"signal": name} | {
                c: labels.get(c) for c in self._of_signals if c != "signal"
            }
            signals.append({c: value for c, value in labels.items() if value is not None})
            members.append([family[index] for index in own])
        for column in varying:
            groups = members if column in self._of_signals else [[self._settings[i] for i in rows]]
            count = max(len({row.get(column) for row in group}) for group in groups)
            require(
                (len(signals) if column == "signal" else count) > 1,
                f"no two points differ in the {noun(column)} alone"
                if column in self._swept
                else f"the sweep has one {noun(column)}",
            )
        places = {_place(self._all_settings[index]) for index in rows}
        siblings = sorted(index for place in places for index in self._powers[place])
        setups = sorted({setup for setup, *_ in places})
        return Cut(list(free), held, signals, rows, siblings, setups)

    @cached_property
    def of_the_mode(self) -> list[str]:
        """The columns that change with a transceiver's mode, and with nothing else."""

        def count(*columns: str) -> int:
            return len({tuple(row.get(c) for c in columns) for row in self._settings})

        others = (column for column in self._columns if column != "mode")
        return [c for c in others if count(c) > 1 and count(c, "mode") == count("mode")]

    def papers_cut(self, *free: str, **options: Any) -> Cut:
        """The same for the paper's figures, which show a receiver without a tracker if they can."""
        return self.cut(*free, prefer=PAPERS_RECEIVER, **options)

    @property
    def shapers(self) -> list[Value]:
        """The families that have blocks, the operating point's first."""
        names = [name for name, rows in self._families.items() if rows[0]["blocklength"]]
        require(names, "no signal has a blocklength")
        first = self._first_family(self.chosen)
        return sorted(names, key=lambda name: name != first)

    def values(self, cut: Cut, column: str) -> list[Any]:
        """Those that a column takes in a cut."""
        if column in self._of_signals:
            return _distinct(self.signals(cut), column)
        return _distinct((self._all_settings[index] for index in cut.settings), column)

    def signals(self, cut: Cut) -> list[Labels]:
        return [s for s in self._all_signals if any(agrees(s, f) for f in cut.signals)]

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
            [len({rows[index].get(column) for index in members}) > 1 for column in free],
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


def agrees(row: Labels, wanted: Mapping[str, Value]) -> bool:
    return all(row[column] == value for column, value in wanted.items())


def _place(setting: Labels) -> tuple[Any, ...]:
    """What the settings that differ in their launch power alone have in common."""
    return setting["setup"], *(setting[column] for column in RECEIVER_COLUMNS)


def _only(labels: Labels, columns: Iterable[str]) -> Labels:
    return {column: labels[column] for column in columns}


def _text(value: Value) -> str:
    return "null" if value is None else value if isinstance(value, str) else f"{value:.10g}"
