"""A sweep's values in words, for captions, legends, messages and the report."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pandas as pd

from megn_lib.errors import InputError
from megn_lib.study.columns import CONDITION_COLUMNS, PARAMETERS, parameter_of

PHRASES = {
    "symbol_rate_gbd": "{:g} GBd",
    "blocklength": "N = {:.0f}",
    "mapping": "{:.0f}-D",
    "phase_window": "phase recovery over {:.0f} symbols",
    "pilot_spacing": "one pilot in {:.0f}",
    "linewidth_khz": "{:g} kHz lasers",
    "launch_power_dbm": "{:+g} dBm",
    "span_length_km": "{:g} km a span",
    "bits_per_amplitude": "{:g} bit/amplitude",
    "entropy_bits": "entropy {:g} bit",
    "net_rate_gbps": "a net rate of {:g} Gb/s",
    "margin_db": "a margin of {:g} dB",
    "spacing_ghz": "{:g} GHz apart",
    "backprop_steps": "back-propagation in {:g} steps a span",
}
WHEN_UNSET = {
    "phase_window": "no phase recovery",
    "launch_power_dbm": "optimal launch power",
    "transceiver_snr_db": "no transceiver noise",
    "backprop_steps": "no back-propagation",
}
COUNTED = ("spans", "channels", "amplitudes", "subcarriers")
RECOVERY_COLUMNS = ("phase_window", "linewidth_khz", "pilot_spacing")
"""Any of them gives the receiver a carrier phase recovery."""


def number(value: Any, form: str = "g") -> str:
    """With a true minus sign. One that is unset is a dash."""
    return "–" if pd.isna(value) else format(value, form).replace("-", "−")


def has_recovery(labels: Mapping[Any, Any]) -> bool:
    return any(pd.notna(value) and value for value in map(labels.get, RECOVERY_COLUMNS))


def has_dsp(labels: Mapping[Any, Any]) -> bool:
    """Whether the receiver removes some of the NLI, which the paper's models know nothing of."""
    return has_recovery(labels) or bool(labels.get("backprop_steps"))


def is_one_carrier(labels: Mapping[Any, Any]) -> bool:
    return labels["channels"] == 1 and labels["subcarriers"] in (None, 1)


def noun(column: str) -> str:
    """What a sentence calls a column."""
    label = PARAMETERS[column].label if column in PARAMETERS else column
    is_a_name = label == column or label.startswith("Raman") or label[:2].isupper()
    return label if is_a_name else label[0].lower() + label[1:]


def phrase(column: str, value: Any) -> str:
    """Such as "10 spans". It is empty for a value that is unset and needs no mention."""
    if pd.isna(value):
        return WHEN_UNSET.get(column, "")
    if isinstance(value, str):
        return value if column == "signal" else f"{column} {value}"
    if column in COUNTED:
        return f"{value:g} {column[:-1] if value == 1 else column}"
    if column in PHRASES:
        text = PHRASES[column].format(value + 0.0).replace("+0 ", "0 ")
    else:
        described = parameter_of(column)
        text = f"{noun(column)} {value + 0.0:g} {described.unit if described else ''}".rstrip()
    return re.sub(r"-(?=\d)", "−", text) if value < 0 else text


def describe(labels: Mapping[Any, Any], columns: Iterable[str] | None = None) -> str:
    """Such as "32 GBd, 10 spans, CCDM, N = 100, 4-D"."""
    shown = labels if columns is None else columns
    phrases = {column: phrase(column, labels[column]) for column in shown}
    if "phase_window" in phrases and pd.isna(labels["phase_window"]) and has_recovery(labels):
        phrases["phase_window"] = "the best phase recovery"
    return ", ".join(filter(None, phrases.values()))


def describe_link(labels: Mapping[Any, Any], *, compensated: bool = False) -> str:
    """The same without the neighbours, the receiver and the power, for what ignores those.

    What is `compensated` by any back-propagation has that named too.
    """
    unrelated = {*CONDITION_COLUMNS, "channels", "spacing_ghz"}
    if compensated and labels.get("backprop_steps"):
        unrelated.remove("backprop_steps")
    return describe(labels, [column for column in labels if column not in unrelated])


def require_one_of(key: str, given: str, allowed: Sequence[str]) -> None:
    if given not in allowed:
        close = [name for name in allowed if name.startswith(given)]
        close += get_close_matches(given.lower(), allowed, n=1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        raise InputError(f"{key}: got {given!r}. {hint}Allowed are {', '.join(allowed)}")
