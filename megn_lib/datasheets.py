"""A transceiver from its files: a back-to-back table, and a catalogue of modes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError, at_key, caveat, warn
from megn_lib.kinds import Recipe, make_recipe
from megn_lib.link.link import Link
from megn_lib.link.transceiver import Transceiver
from megn_lib.readers.files import reading
from megn_lib.readers.table import Cells, numbers_in, table_cells
from megn_lib.readers.yaml_file import read_yaml
from megn_lib.signals.iid import Gaussian
from megn_lib.system import SETTINGS, System

PULSE = ("symbol_rate_gbd", "roll_off")
MODE_KEYS = (*PULSE, "signal", *(s for s in SETTINGS if s not in ("launch_power_dbm", "channel")))
WORST_STEP_BACK = 0.93
"""Along one curve Q may fall to this share of the best so far, by the measurement's scatter."""


def read_back_to_back(
    path: str | Path, symbol_rate_gbd: float | None = None
) -> tuple[tuple[float, float], ...]:
    """Read a transceiver's pre-FEC BER, or its Q in dB, against the OSNR in dB in 0.1 nm.

    Parameters
    ----------
    path : str or Path
        A table in any format that `read_symbols` takes. One column's name holds ``OSNR``, and
        another's ``BER`` or ``Q``. Rows without errors are left out.
    symbol_rate_gbd : float, optional
        If a column gives the symbol rate, only the rows at this one are taken.

    Returns
    -------
    tuple of (float, float)
        Pairs of the OSNR and the BER, for the setting ``back_to_back``.

    Raises
    ------
    InputError
        If a column is missing, or the rows are not one curve.

    Examples
    --------
    >>> from megn_lib import read_back_to_back
    >>> table = read_back_to_back("lab.csv")  # doctest: +SKIP
    """
    with reading(path) as file:
        cells = table_cells(file)
        osnr_db = _column(cells, "the OSNR", "osnr")
        ber = _column(cells, "the BER", r"^(?!.*(post|after)).*ber\b(?<!number)")
        if ber is None and (q_db := _column(cells, "Q", r"\bq(factor|db)?\b")) is not None:
            ber = ndtr(-(10 ** (q_db / 20)))
        if osnr_db is None or ber is None or len(ber) != len(osnr_db):
            have = ", ".join(map(repr, cells))
            needed = "equally long columns named OSNR, and BER or Q ahead of the FEC"
            raise InputError(f"needs {needed}; it has {have}")
        kept = np.isfinite(osnr_db + ber)
        rates = _column(cells, "the symbol rate", "baud|gbd|symbol rate")
        if rates is not None and symbol_rate_gbd:
            if (is_open := kept & np.isnan(rates)).any():
                raise InputError(
                    f"row {is_open.argmax() + 1} has no symbol rate; give each its own"
                )
            kept &= np.isclose(rates, symbol_rate_gbd, rtol=0.01)
            if not kept.any():
                have = " and ".join(f"{rate:g}" for rate in np.unique(rates))
                raise InputError(f"it was measured at {have} GBd, and not at {symbol_rate_gbd:g}")
        if clean := int(np.sum(kept & (ber == 0)) + np.sum(np.isnan(osnr_db + ber))):
            wording = "{rows} rows of the back-to-back table are left out, as they show no errors"
            warn(caveat("missing_points", wording, rows=clean))
        return _one_curve([*zip(osnr_db[kept & (ber != 0)], ber[kept & (ber != 0)], strict=True)])


def _column(cells: Cells, what: str, pattern: str) -> RealArray | None:
    """The one whose words match, in dB or as a plain ratio. A cell without a digit is NaN."""
    found = [name for name in cells if re.search(pattern, re.sub("[^a-z]+", " ", name.lower()))]
    if len(found) > 1:
        raise InputError(f"the columns {' and '.join(map(repr, found))} could be {what}")
    if not found:
        return None
    (header,) = found
    if not (rows := [row for row, text in enumerate(cells[header]) if re.search(r"\d", text)]):
        raise InputError(f"the column {header!r} has no numbers")
    values = np.full(len(cells[header]), np.nan)
    values[rows] = numbers_in(cells, header, rows).real

    is_linear = re.search(r"(?<![a-z])lin(ear)?(?![a-z]|_db)", header, re.IGNORECASE)
    widths = re.findall(r"([\d.,]+|/|per)[\s_]*(?:nm|[GM]?Hz)", header, re.IGNORECASE)
    if what == "the OSNR" and (is_linear or {*widths} - {"0.1", "0,1", "01", ".1", "12.5", "12,5"}):
        raise InputError(f"the column {header!r} must give the OSNR in dB in 0.1 nm")
    if is_linear and what == "Q":
        is_squared = re.search(r"q\^?[2²]|squared", header, re.IGNORECASE)
        return (10 if is_squared else 20) * np.log10(np.maximum(values, 1e-9))
    return values / 100 if "%" in header else values


def _one_curve(rows: Any) -> tuple[tuple[float, float], ...]:
    table = Transceiver(back_to_back=rows).back_to_back or ()
    q = -ndtri([ber for _, ber in table])
    if (is_worse := q < WORST_STEP_BACK * np.maximum.accumulate(q)).any():
        raise InputError(
            f"the BER rises with the OSNR at {table[is_worse.argmax()][0]:g} dB, so these rows are "
            "not one curve; keep those of one transceiver and mode"
        )
    return table


@dataclass(frozen=True)
class Mode:
    """One way to run a transceiver, as `read_modes` gives it.

    Attributes
    ----------
    name : str
        Its key in the file.
    values : mapping
        The symbol rate, the roll-off and the settings of a `System` that it fixes.
    recipe : optional
        Its ``signal`` as the file describes it.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, Mode, System
    >>> Mode("fast", {"symbol_rate_gbd": 64}).on(System.of(Link(), Gaussian())).slot.symbol_rate_gbd
    64.0
    """

    name: str
    values: Mapping[str, Any]
    recipe: Recipe | None = None

    def on(self, system: System) -> System:
        """Run a system in this mode.

        Parameters
        ----------
        system : System
            All of its channels take the mode. Settings that the mode lacks stay.

        Returns
        -------
        System

        Raises
        ------
        InputError
            If the channels then overlap, or a setting of the system contradicts the mode.

        Examples
        --------
        >>> from megn_lib import Gaussian, Link, Mode, System
        >>> Mode("open", {"code_rate": 0.8}).on(System.of(Link(), Gaussian())).transceiver.code_rate
        0.8
        """
        pulse: dict[str, Any] = {name: self.values[name] for name in PULSE if name in self.values}
        own = self.recipe.build() if self.recipe else None
        changed = replace(
            system,
            link=replace(system.link, **pulse),
            slots=tuple(replace(slot, **pulse) for slot in system.slots),
            signals=tuple(own or signal for signal in system.signals),
        )
        return changed.with_values(**{k: v for k, v in self.values.items() if k not in PULSE})


def read_modes(path: str | Path) -> dict[str, Mode]:
    """Read a transceiver's modes from a YAML or JSON file.

    Parameters
    ----------
    path : str or Path
        Under each mode's name stand any of ``symbol_rate_gbd``, ``roll_off``, ``subcarriers``,
        ``signal`` as a config has it, and the keys of a config's ``receiver``.

    Returns
    -------
    dict of Mode
        By name.

    Raises
    ------
    InputError
        If a key is unknown, or a value out of range.

    Examples
    --------
    >>> from megn_lib import read_modes
    >>> system = read_modes("modes.yaml")["400G"].on(system)  # doctest: +SKIP
    """
    modes = {}
    for name, keys in read_yaml(path).items():
        with at_key(f"{path}: {name}"):
            modes[str(name)] = mode = _mode(str(name), keys, Path(path).parent)
            mode.on(System.of(Link(), Gaussian()))
    return modes


def mode_named(path: str | Path, name: str | None) -> Mode:
    """A file's only mode needs no name."""
    modes = read_modes(path)
    if name in modes or (name is None and len(modes) == 1):
        return modes[name or next(iter(modes))]
    raise InputError(f"name one of the modes of {path}: {', '.join(modes) or 'none'}", "mode")


def _mode(name: str, keys: Any, folder: Path) -> Mode:
    if not isinstance(keys, Mapping):
        raise InputError("allowed are keys such as symbol_rate_gbd, signal and ber_threshold")
    if unknown := [key for key in keys if key not in MODE_KEYS]:
        raise InputError(f"unknown key. Allowed are {', '.join(MODE_KEYS)}", str(unknown[0]))
    values = dict(keys)
    if isinstance(table := values.get("back_to_back"), str):
        values["back_to_back"] = read_back_to_back(folder / table, values.get("symbol_rate_gbd"))
    if not (signal := values.pop("signal", None)):
        return Mode(name, values)
    entry = dict(signal) if isinstance(signal, Mapping) else {"kind": "named", "modulation": signal}
    with at_key("signal"):
        recipe = make_recipe(str(entry.pop("kind", "")), **entry)
        return Mode(name, values, recipe.with_files(lambda file: folder / str(file)))
