"""The decision in words, for the top of the report and the end of a run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from megn_lib.plots.tools.ranking import LINK, WITHOUT_MEMORY, is_beyond_the_model
from megn_lib.plots.tools.wording import describe, is_unset, noun, phrase
from megn_lib.report.best import LIMITS

Row = Mapping[Any, Any]
CLOSE_BITS = 0.005
"""A tenth of a decibel is worth about 0.03 bit, so the model cannot rank rates this close."""


def signal_of(row: Row, swept: Sequence[str]) -> str:
    """`swept` are the signals' columns that vary."""
    return describe(row, dict.fromkeys(["signal", "blocklength", "mapping", *swept]))


def answer(
    ranked: pd.DataFrame, link: str, swept: Sequence[str], is_chosen: bool = False
) -> list[str]:
    """Sentences on one link, from its rows of best_by_signal.parquet.

    `is_chosen` says that the power or the window was one of several.
    """
    rows = ranked.to_dict("records")
    best = rows[0]
    window = phrase("phase_window", best["used_phase_window"])
    rate = "" if is_unset(best["gmi_bits"]) else f" and {best['gmi_bits']:.3f} bit per 2-D symbol"
    opening = "Best on" if len(rows) > 1 or swept or is_chosen else "On"
    lines = [
        f"{opening} {link}: {signal_of(best, swept)}, at "
        f"{phrase('launch_power_dbm', round(best['launch_power_dbm'], 1))} with {window}.",
        f"It reaches an SNR of {best['snr_db']:.2f} dB{rate}.",
    ]
    if not is_unset(best["margin_db"]):
        net = "" if is_unset(gbps := best["net_rate_gbps"]) else f" at a net {gbps:,.1f} Gb/s"
        lines.append(f"Its margin is {signed(best['margin_db'], 2)} dB{net}.")
    if is_unset(best["blocklength"]) or is_unset(best["gain_bits"]):
        return lines
    limits = [row for row in rows if row["kind"] in LIMITS[:2]]
    name = signal_of(limits[0], swept) if limits else f"probabilities {best['iid_pmf']}"
    limit_bits = limits[0]["gmi_bits"] if limits else best["iid_gmi_bits"]
    distance = best["gmi_bits"] - limit_bits
    apart = f"{abs(distance):.3f} bit {'above' if distance > 0 else 'below'}"
    lines.append(
        f"That is {apart if round(distance, 3) else 'level with'} the limit of "
        f"endless blocks{f' ({name})' * (name != 'i.i.d.')}."
    )
    gain = f"Its SNR is {signed(best['snr_gain_db'], 2)} dB from that of i.i.d. symbols"
    if best["has_tracker"] and not is_unset(untracked := best["untracked_snr_gain_db"]):
        gain += f", and would be {signed(untracked, 2)} dB without phase recovery"
    return [*lines, gain + "."]


def share_of_the_limit(ranked: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """How much of what correlated energies could gain the best shaper does gain."""
    shapers = ranked[ranked["is_choice"] & ~ranked["kind"].isin(WITHOUT_MEMORY)]
    if shapers.empty or not (limit_bits := (best := shapers.iloc[0])["limit_bits"]) >= 0.001:
        return []
    gain_bits = best["gain_bits"]
    reached = f"The best shaper, {signal_of(best.to_dict(), swept)}, gains {gain_bits:.3f} bit, "
    if gain_bits <= 0:
        reached = "No shaper here gains any of that"
    elif gain_bits <= 1.1 * limit_bits:  # the estimate is for Gaussian noise
        reached += f"or {gain_bits / limit_bits:.0%} of that"
    else:
        reached += "with what its probabilities add"
    return [
        f"Shaping the energy's spectrum can gain an estimated {limit_bits:.3f} bit over i.i.d. "
        f"symbols behind that receiver, which is no capacity bound. {reached}."
    ]


def caveats(ranked: pd.DataFrame) -> list[str]:
    """What would make the ranking misleading if it went unsaid. `ranked` may hold many links."""
    best, choices = ranked[ranked["rank"] == 1], ranked[ranked["is_choice"]]
    has_memory = not ranked["kind"].isin(WITHOUT_MEMORY).all()
    edges = dict.fromkeys(" ".join(best["at_sweeps_edge"]).split())
    leads = -choices.groupby(LINK, dropna=False)["gmi_bits"].diff()
    said = {
        "Carrier phase recovery removes much of what short blocks gain. Give the `receiver` your "
        "`linewidth_khz` and `pilot_spacing`, or a `phase_window`.": (
            not best["has_tracker"].all() and has_memory
        ),
        f"The best point lies at an end of the sweep in {', '.join(map(noun, edges))}; a wider "
        "sweep may find better.": edges,
        f"The runner-up is within {CLOSE_BITS} bit, which is closer than the model can tell.": (
            (leads[choices["rank"] == 2] < CLOSE_BITS).any()
        ),
        "A signal without bit labels has its symbol-wise rate, which a bit-wise receiver may not "
        "reach.": choices["rate_is_bitwise"].eq(False).any(),
        "What cannot be built ranks last: Gaussian symbols, shaping without blocks, and a file "
        "without a rate loss.": 0 < len(choices) < len(ranked),
        "A file that was selected by its field is not ranked, since the model misses what its "
        "signs gain. Judge it by its simulation.": is_beyond_the_model(ranked).any(),
        "The prediction for the best point comes with a warning, which the report quotes.": (
            best["warnings"] != ""
        ).any(),
    }
    return [sentence for sentence, applies in said.items() if applies]


def signed(value: float, digits: int) -> str:
    return f"{value:+z.{digits}f}".replace("-", "−")
