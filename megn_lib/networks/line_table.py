"""The solved line as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from megn_lib.errors import InputError, warn
from megn_lib.link.line import NOISE_KINDS, Line
from megn_lib.link.link import Link
from megn_lib.link.transceiver import REFERENCE_BANDWIDTH_GHZ
from megn_lib.signals.channel import Channel, Signal
from megn_lib.system import System, as_system
from megn_lib.units import dbm_to_w


def line_table(
    link: Link | System, signal: Signal | Sequence[Channel] | None = None, **values: Any
) -> pd.DataFrame:
    """Each channel's power, gain and linear noise behind each element of a line.

    Parameters
    ----------
    link : Link or System
        The line.
    signal : a signal, or a sequence of Channel
        What is sent, unless a system says so.
    **values
        ``launch_power_dbm``, unless a system has it.

    Returns
    -------
    pandas.DataFrame
        A row for each element and channel, with ``span`` (from 0), its ``name``, ``element``,
        ``distance_km``, ``channel``, ``frequency_thz``, the signal's ``power_dbm``, the element's
        ``gain_db`` and the ``saturation_db`` that a limit took of it. ``ase``, ``rayleigh`` and
        ``distributed`` are the noise so far over the signal, and ``osnr_db`` the ASE's in 0.1 nm.

    Raises
    ------
    InputError
        If no launch power is given.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, line_table
    >>> table = line_table(Link.uniform(spans=1), Gaussian(), launch_power_dbm=0)
    >>> table[["element", "power_dbm", "gain_db", "osnr_db"]].round(1)
           element  power_dbm  gain_db  osnr_db
    0  transmitter        0.0      0.0      inf
    1        fibre      -22.0    -22.0      inf
    2    amplifier        0.0     22.0     30.0
    """
    system = as_system(link, signal, values)
    if system.launch_power_dbm is None:
        raise InputError("is needed; `predict` gives the best one", "launch_power_dbm")
    line = Line(system.link, system.slots, dbm_to_w(system.launch_power_dbm))
    for edge_ghz in (line.offsets_ghz.min(), line.offsets_ghz.max()):
        system.link.at(edge_ghz)  # refuses a slope that makes the loss negative, as `predict` does
    warn(*line.caveats)
    steps, count, nothing = line.steps, len(line.slots), np.zeros(len(line.slots))
    names = [*(span.name for span in system.link.spans), ""]
    by_step = {
        "span": [step.span for step in steps],
        "name": [names[step.span] for step in steps],
        "element": [step.kind for step in steps],
        "distance_km": np.cumsum([s.passage.span.length_km if s.passage else 0.0 for s in steps]),
    }
    powers_dbm = 10 * np.log10([1e3 * step.power_w for step in steps])
    noise = {k: np.cumsum([s.noise.get(k, nothing) for s in steps], axis=0) for k in NOISE_KINDS}
    with np.errstate(divide="ignore"):
        osnr_db = 10 * np.log10(line.rates_gbd / REFERENCE_BANDWIDTH_GHZ / noise["ase"])
    columns = {
        **{name: np.array(column)[:, None] for name, column in by_step.items()},
        "channel": np.arange(count),
        "frequency_thz": line.carrier_thz + line.offsets_ghz / 1e3,
        "power_dbm": powers_dbm,
        "gain_db": np.diff(powers_dbm, axis=0, prepend=powers_dbm[:1]),
        "saturation_db": [10 * np.log10(1 / step.kept) + nothing for step in steps],
        **noise,
        "osnr_db": osnr_db,
    }
    return pd.DataFrame({k: np.broadcast_to(v, osnr_db.shape).ravel() for k, v in columns.items()})
