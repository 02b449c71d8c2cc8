"""The decision in words, for the top of the report and the end of a run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from megn_lib.plots.tools.wording import describe, is_unset, noun, phrase
from megn_lib.study.columns import SIGNAL_COLUMNS

Row = Mapping[Any, Any]
CLOSE_BITS = 0.005
"""A tenth of a decibel is worth about 0.03 bit, so the model cannot rank rates this close."""


def signal_of(row: Row, swept: Sequence[str]) -> str:
    shown = ("signal", "blocklength", "mapping", *swept)
    return describe(row, [column for column in SIGNAL_COLUMNS if column in shown])


def answer(ranked: pd.DataFrame, link: str, swept: Sequence[str]) -> list[str]:
    """Sentences on one link, from its rows of best_by_signal.parquet."""
    rows = ranked.to_dict("records")
    best = rows[0]
    window = phrase("phase_window", best["phase_window"])
    lines = [
        f"Best on {link}: {signal_of(best, swept)}, at "
        f"{phrase('launch_power_dbm', round(best['launch_power_dbm'], 1))} with "
        f"{'a ' * best['has_tracker']}{window}.",
        f"It reaches an SNR of {best['snr_db']:.2f} dB"
        + (
            "."
            if is_unset(best["gmi_bits"])
            else f" and {best['gmi_bits']:.3f} bit per 2-D symbol."
        ),
    ]
    if (best["kind"], best["pmf"]) != ("iid", best["iid_pmf"]):
        lines[-1] += f" It gains {_gains(best)}."
    shaper = next((row for row in rows if not is_unset(row["blocklength"])), None)
    if shaper is not None and shaper is not best:
        lines.append(
            f"The best shaper with blocks is {signal_of(shaper, swept)}, with a gain of "
            f"{_gains(shaper)}."
        )
    if shaper is not None and best["has_tracker"] and not is_unset(shaper["untracked_snr_gain_db"]):
        gain = _signed(shaper["untracked_snr_gain_db"], 2)
        lines.append(
            f"Without a tracker, which no real receiver lacks, its SNR would gain {gain} dB."
        )
    return [
        *lines,
        f"Gains are over i.i.d. symbols with the amplitude probabilities {best['iid_pmf']}, behind "
        "the same receiver and at their best power in the sweep.",
    ]


def caveats(ranked: pd.DataFrame) -> list[str]:
    """What would make the ranking misleading if it went unsaid. `ranked` may hold many links."""
    best, choices = ranked[ranked["rank"] == 1], ranked[ranked["is_choice"]]
    has_blocks = ranked["blocklength"].notna().any()
    edges = dict.fromkeys(" ".join(best["at_sweeps_edge"]).split())
    leads = -choices.groupby(["setup", "transceiver_snr_db"], dropna=False)["gmi_bits"].diff()
    said = {
        "Real receivers track the phase, which removes most of what short blocks gain. Add "
        "`phase_window: 32`, or your receiver's, to the sweep.": (
            not best["has_tracker"].all() and (has_blocks or (ranked["kind"] == "symbols").any())
        ),
        "Symbols without blocks have no rate loss here: they are the limit of very long blocks.": (
            has_blocks and best["blocklength"].isna().any()
        ),
        f"The best point lies at an end of the sweep in {', '.join(map(noun, edges))}; a wider "
        "sweep may find better.": edges,
        f"The runner-up is within {CLOSE_BITS} bit, which is closer than the model can tell.": (
            (leads[choices["rank"] == 2] < CLOSE_BITS).any()
        ),
        "A signal without bit labels has its symbol-wise rate, which a bit-wise receiver may not "
        "reach.": choices["rate_is_bitwise"].eq(False).any(),
        "Gaussian symbols cannot be sent and a file's rate loss is not known, so those rank "
        "last.": 0 < len(choices) < len(ranked),
        "The model warns of a best point: see the report's warnings.": (
            best["warnings"] != ""
        ).any(),
    }
    return [sentence for sentence, applies in said.items() if applies]


def _gains(row: Row) -> str:
    rate = "" if is_unset(row["gain_bits"]) else f"{_signed(row['gain_bits'], 3)} bit and "
    snr = _signed(row["snr_gain_db"], 2)
    return f"{rate}{snr} dB"


def _signed(value: float, digits: int) -> str:
    return f"{value:+z.{digits}f}".replace("-", "−")
