"""The pilots that a recorded sequence already has: a comb of slots with one and the same power."""

import math
from copy import copy
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from megn_lib.errors import Caveat, caveat
from megn_lib.signals.blur import sharpened
from megn_lib.signals.sequence import Symbols

WIDEST_SPACING, FEWEST_PILOTS = 512, 16
SAME_POWER = 0.01
BY_CHANCE = 1e-9
PILOTS_AS_DATA = "pilots_as_data"

Data = TypeVar("Data")


@dataclass(frozen=True, eq=False)
class OwnPilots(Generic[Data]):
    """With this spacing and boost, a transceiver makes the sequence again from its `data`."""

    spacing: int
    boost_db: float
    data: Data

    @property
    def caveat(self) -> Caveat:
        """For a system whose receiver does not use them."""
        return caveat(
            PILOTS_AS_DATA,
            "one symbol in {spacing} looks like a pilot, {boost_db:+.1f} dB from the data's power, "
            "but counts as data, so the rates and the margin are wrong. `--pilot-spacing "
            "{spacing}` (`pilot_spacing`) takes the pilots as they are",
            spacing=self.spacing,
            boost_db=self.boost_db,
        )


def own_pilots(signal: object) -> OwnPilots[Symbols] | None:
    """They cannot be told from data that have a constant power too."""
    if not isinstance(signal, Symbols):
        return None
    powers = np.abs(sharpened(signal.values)) ** 2
    # Only where x and y have the same power can a slot be a pilot. NaN equals nothing.
    level = np.where(
        np.abs(powers[:, 0] - powers[:, 1]) < SAME_POWER * powers[:, 0], powers[:, 0], np.nan
    )
    for spacing in range(2, min(WIDEST_SPACING, len(level) // FEWEST_PILOTS) + 1):
        start = level[: FEWEST_PILOTS * spacing].reshape(-1, spacing)
        for first in np.flatnonzero(np.ptp(start, axis=0) < SAME_POWER * start[0]):
            is_alike = np.abs(level - level[first]) < SAME_POWER * level[first]
            if not (comb := is_alike[first::spacing]).all():
                continue
            share_of_data = (is_alike.sum() - len(comb)) / (len(level) - len(comb))
            if share_of_data > 0.9:
                return None
            if share_of_data ** len(comb) < BY_CHANCE:
                return _taken_apart(signal, spacing, int(first))
    return None


def _taken_apart(signal: Symbols, spacing: int, first: int) -> OwnPilots[Symbols]:
    """The data start behind the first pilot."""
    values = np.roll(np.delete(signal.values, slice(first, None, spacing), axis=0), -first, axis=0)
    on_data, on_pilots = (np.mean(np.abs(v) ** 2) for v in (values, signal.values[first::spacing]))
    boost_db = round(10 * math.log10(on_pilots / on_data), 2)
    origin = f"{signal.origin}; one in {spacing} is a pilot, {boost_db:+.2f} dB from the data"
    data = copy(signal)
    vars(data).update(values=values / math.sqrt(on_data), origin=origin)
    return OwnPilots(spacing, boost_db, data)
