"""A transceiver's mode from GNPy's equipment library, and the OSNR that it needs on a path."""

from typing import Any

import numpy as np

from megn_lib.errors import InputError, caveat, warn
from megn_lib.link.transceiver import REFERENCE_BANDWIDTH_GHZ
from megn_lib.units import from_db, to_db

UNITS = {"chromatic_dispersion": "ps/nm", "pmd": "ps", "pdl": "dB"}


def mode_named(name: str, library: Any, carriers: Any) -> dict[str, Any]:
    """By its format, with the transceiver's type in front where several have that format."""
    modes = {
        f"{kind}: {mode['format']}": mode
        for kind, transceiver in library["Transceiver"].items()
        for mode in transceiver.mode
    }
    found = [
        full for full in modes if name.lower() in (full.lower(), modes[full]["format"].lower())
    ]
    if len(found) != 1:
        raise InputError(f"got {name!r}; allowed are {'; '.join(found or modes) or 'none'}", "mode")
    mode = modes[found[0]]
    if any(carrier.baud_rate != mode["baud_rate"] for carrier in (carriers or {}).values()):
        raise InputError(f"is for {mode['baud_rate'] / 1e9:g} GBd, but the spectrum is not", "mode")
    if mode.get("OSNR") is None:
        raise InputError(f"the library gives {found[0]!r} no required OSNR", "mode")
    return mode


def send_mode(mode: dict[str, Any], demand: Any) -> None:
    """Fill the library's band with it. A spectrum that is given takes precedence in GNPy."""
    demand.baud_rate, demand.spacing = mode["baud_rate"], max(demand.spacing, mode["min_spacing"])
    demand.offset_db = mode["equalization_offset_db"]
    for key in ("roll_off", "tx_osnr"):
        if mode.get(key) is not None:
            setattr(demand, key, mode[key])


def required_osnr_db(mode: dict[str, Any], receiver: Any, terminal: float) -> tuple[float, str]:
    """Back to back, with the worst channel's penalties, and how that came about.

    GNPy holds the transceiver's `terminal` noise against a mode's OSNR. megn's has it built in.
    """
    penalties_db = {}
    for name, table in mode["penalties"].items():
        values, bounds = getattr(receiver, name), table["up_to_boundary"]
        if outside := [value for value in values if not bounds[0] <= value <= bounds[-1]]:
            raise InputError(
                f"it tolerates a {name} from {bounds[0]:g} to {bounds[-1]:g} {UNITS[name]}, and "
                f"this path has {max(outside, key=abs):.5g}",
                "mode",
            )
        penalties_db[name] = float(np.interp(values, bounds, table["penalty_value"]).max())
    low, high = mode["rx_channel_power_min_dbm"], mode["rx_channel_power_max_dbm"]
    weakest, strongest = min(receiver.rx_power_dbm), max(receiver.rx_power_dbm)
    if (low is not None and weakest < low) or (high is not None and strongest > high):
        wording = "the receiver gets {weakest:.1f} to {strongest:.1f} dBm, outside the mode's range"
        warn(caveat("import", wording, weakest=weakest, strongest=strongest))
    if mode["detailed_rx"]:
        warn(caveat("import", "the mode's detailed_rx is left out; its required OSNR is used"))

    own = terminal * REFERENCE_BANDWIDTH_GHZ / (mode["baud_rate"] / 1e9)
    if (left := from_db(-mode["OSNR"] - sum(penalties_db.values())) - own) <= 0:
        raise InputError("the transmitter and the ROADMs' ports alone are too noisy for it", "mode")
    parts = [f"{mode['OSNR']:g} dB", *(f"{db:.2f} for {name}" for name, db in penalties_db.items())]
    return -to_db(left), f"{mode['format']}: {', '.join(parts)}, and the terminals' noise"
