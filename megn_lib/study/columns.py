"""The columns of a study's tables. Those that can be swept follow from the library's parameters."""

import re
from dataclasses import fields
from typing import Any

from megn_lib.kinds import KINDS
from megn_lib.link.amplifiers import Amplifier, Pump, Roadm
from megn_lib.link.comb import CHANNEL_PARAMETERS, Comb, Placement
from megn_lib.link.link import SPAN_COUNT, Link
from megn_lib.link.span import Span
from megn_lib.link.transceiver import Transceiver
from megn_lib.model.budget import NLI_ORDERS, NOISE_NAMES
from megn_lib.parameters import Parameter, parameters_of

Value = float | int | str | None
Labels = dict[str, Value]
"""Values by column."""

EFFECTIVE_AREA = Parameter(
    name="effective_area_um2", field="effective_area_um2", label="Effective area", unit="µm²",
    help="Instead of γ, which then follows from n₂ = 2.6e-20 m²/W.", default=None, low=2, high=1e4,
)  # fmt: skip
SPAN_PARAMETERS = (*parameters_of(Span), EFFECTIVE_AREA)
SWEEP_PARAMETERS = (
    *parameters_of(Link),
    SPAN_COUNT,
    *SPAN_PARAMETERS,
    *parameters_of(Comb),
    *CHANNEL_PARAMETERS,
    *parameters_of(Transceiver),
)
PARAMETERS = {p.name: p for p in SWEEP_PARAMETERS} | {
    p.name: p for recipe in KINDS.values() for p in parameters_of(recipe)
}
"""Every number that can be swept, by its column."""

CONDITION_COLUMNS = (*(p.name for p in parameters_of(Transceiver)), "launch_power_dbm")
"""What changes no kernel and no covariance."""
SETUP_COLUMNS = (*(p.name for p in SWEEP_PARAMETERS if p.name not in CONDITION_COLUMNS), "fibre")
"""The link and its channels."""
_SIGNAL_KEYS = {f.name: None for recipe in KINDS.values() for f in fields(recipe)}
SIGNAL_COLUMNS = (
    "signal",
    *(key for key in _SIGNAL_KEYS if key not in ("rate_loss_bits", "parameters", "taps")),
)
"""A file's rate loss stands among the results, with that of any shaper."""
LABEL_COLUMNS = (*SETUP_COLUMNS, *CONDITION_COLUMNS, *SIGNAL_COLUMNS)
ID_COLUMNS = ("point", "setting", "setup")
SWEPT = "swept"
"""What a simulation's `power` says if it is the point's own."""

RATES = ("gmi_bits", "achievable_rate_gbps", "ber", "q_db", "ngmi", "net_rate_gbps", "margin_db")
ANSWERS = (
    *RATES,
    *("osnr_db", "gsnr_db", "osnr_margin_db", "received_power_dbm", "outage_snr_db"),
    "eta_without_ase",
)
"""The columns that are attributes of a `Prediction`."""
NOISES = tuple(NOISE_NAMES)
EFFECTIVE_ONLY = (
    *ANSWERS,
    *(f"noise_{name}" for name in NOISES),
    "worst_subcarrier_snr_db",
    *(f"eta_{part}" for part in NLI_ORDERS),
)
"""What is empty in the rows of the other models."""
RESULT_COLUMNS = {
    "model": str,
    **dict.fromkeys(("eta", "standard_error", "launch_power_dbm"), float),
    "power_is_optimal": bool,
    **dict.fromkeys(("snr_db", "snr_01nm_db", "optimal_snr_db", "optimal_power_dbm"), float),
    **dict.fromkeys(("is_at_output_limit", "rate_is_bitwise", "covers_all_channels"), bool),
    **dict.fromkeys(("eta_self_channel", "eta_cross_channel", "eta_multi_channel"), float),
    **dict.fromkeys(EFFECTIVE_ONLY, float),
    **dict.fromkeys(("spt1", "spt2", "xpt1", "xpt2", "xp", "ase_power_w"), float),
    **dict.fromkeys(("rate_bits", "rate_loss_bits", "net_capacity_bits", "limit_bits"), float),
    **dict.fromkeys(("energy_dispersion_index", "length_km"), float),
    **dict.fromkeys(("noise_growth", "used_backprop_scale"), float),
    **dict.fromkeys(("used_phase_window", "channel"), int),
    **dict.fromkeys(("offset_ghz", "channel_symbol_rate_gbd", "channel_roll_off"), float),
    **dict.fromkeys(("assumptions", "warnings", "warning_codes"), str),
}
"""What the model says of a point, with each column's type."""
ETA_COLUMNS = tuple(dict.fromkeys((*ID_COLUMNS, *LABEL_COLUMNS, *RESULT_COLUMNS)))
"""Those of every study. A sweep's paths and the parameters of a user's function add their own."""

EVERY_SPAN = "*"
PARTS = {"pumps": Pump, "amplifier": Amplifier, "roadm": Roadm}
OWNERS = PARTS | {"booster": Amplifier, "bands": Amplifier, "end_roadm": Roadm}
OWNERS |= {"span": Span, "route": Span, "plan": Placement}
SHORT_KEYS: dict[str, list[Any]] = {
    **{
        name: ["link", EVERY_SPAN, part, f.name]
        for part, owner in PARTS.items()
        for f in fields(owner)
        for name in (f.name, f"{part.removesuffix('s')}_{f.name}")
        if name not in ETA_COLUMNS
    },
    **{
        key: ["link", EVERY_SPAN, key] for key in (*PARTS, "loss_db", "loss_by_frequency_db_per_km")
    },
    **{name: ["link", name] for name in ("span", "route", "end_roadm")},
    **{name: ["receiver", name] for name in ("mode", "back_to_back")},
    **{"plan": ["wdm", "plan"], "channel": ["wdm", "under_test"]},
}
"""What a path may start with, besides a section. A key that parts share is the last one's."""


def steps_of(key: str) -> list[Any]:
    """The way from a config's top to what a sweep's key names."""
    first, *rest = re.findall(r"[^.\[\]]+", key) or [key]
    return [*SHORT_KEYS.get(first, [first]), *(int(s) if s.isdecimal() else s for s in rest)]


def parameter_of(column: str) -> Parameter | None:
    """The description of a column's numbers, if the library has one."""
    *way, last = (step for step in steps_of(column) if isinstance(step, str))
    own = parameters_of(OWNERS[way[-1]]) if way and way[-1] in OWNERS else ()
    return PARAMETERS.get(column) or next((p for p in own if p.field == last), None)
