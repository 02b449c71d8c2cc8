"""What a study found, in a few sentences for the top of the report and the end of a run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from megn_lib.paper.evidence import Verdict
from megn_lib.plots.drawing import Tables
from megn_lib.plots.tools.ranking import LINK, WITHOUT_MEMORY, is_beyond_the_model
from megn_lib.plots.tools.wording import describe, noun, number, phrase
from megn_lib.report.best import LIMITS

Row = Mapping[Any, Any]
MODELS = ("effective", "megn", "egn", "gn")
ALIKE_BITS = 0.25
CLOSE_BITS = 0.005
"""A tenth of a decibel is worth about 0.03 bit, so the model cannot rank rates this close."""


def of_sections(tables: Tables, setting: int, link: str) -> dict[str, list[str]]:
    """Sentences under their titles, for the figures' operating point, which `link` describes."""
    found = {}
    if "design" in tables:
        found["The design"] = _design(tables.rows("design"), setting, link)
    if "selection" in tables:
        found["Sequence selection"] = _selection(tables.rows("selection", setting=[setting]), link)
    if "errors" in tables:
        found["The model against simulation"] = list(_agreement(tables.rows("errors")))
    if "channels" in tables:
        found["The band"] = _band(tables.rows("channels", setting=[setting]), link)
    return found


def verdicts(claims: pd.DataFrame) -> str:
    counts = claims["verdict"].value_counts()
    tally = "; ".join(f"{verdict}, {counts[verdict]}" for verdict in Verdict if verdict in counts)
    return f"The verdicts on the paper's {len(claims)} claims: {tally}."


def _design(rows: pd.DataFrame, setting: int, link: str) -> list[str]:
    best: Row = rows[rows["setting"] == setting].iloc[0].to_dict()
    missed = ", and misses its target" * (not best["meets_target"])
    lines = [
        f"On {link}, the best design carries {best['net_rate_gbps']:,.1f} Gb/s with a margin of "
        f"{number(best['margin_db'], '+z.2f')} dB{missed}."
    ]
    if pd.notna(best["reach_km"]):
        lines.append(f"It reaches {best['reach_km']:,.0f} km.")
    if pd.notna(best["total_gbps"]):
        flat = f"{best['flat_total_gbps']:,.0f} with a flat launch"
        lines.append(f"All channels carry {best['total_gbps']:,.0f} Gb/s, against {flat}.")
    lines += [f"Its flags are `{best['flags']}`."] * bool(best["flags"])
    return lines + [f"tables/design.parquet has all {len(rows):,} designs."] * (len(rows) > 1)


def _selection(rows: pd.DataFrame, link: str) -> list[str]:
    best = rows.sort_values(["rate_gain_bits", "snr_gain_db"], ascending=False)
    return [
        f"On {link}, selection by `{row['metric']}` gains {row['snr_gain_db']:.2f} dB"
        + ("" if pd.isna(bits := row["rate_gain_bits"]) else f" and {bits:.3f} bit net")
        + f" at best, with {row['candidates']} candidates of {row['block']} slots."
        for row in best.drop_duplicates("metric").to_dict("records")
    ]


def _agreement(errors: pd.DataFrame) -> Iterator[str]:
    """Runs without ASE are judged by η: at a low power, any model would meet their SNR."""
    for has_ase, runs in errors.groupby("ase"):
        said = []
        for model in MODELS:
            if len(rows := runs[runs["model"] == model]):
                rms = np.sqrt(np.average(rows["rms_error"] ** 2, weights=rows["points"]))
                worst_db = rows["largest_snr_error_db"].abs().max()
                said.append(f"{f'{worst_db:.2f} dB' if has_ase else f'{rms:.1%}'} for `{model}`")
        count = int(runs.loc[runs["model"] == "effective", "points"].sum())
        what = (
            "with ASE, the SNR is off by at most" if has_ase else "without ASE, η is off by (RMS)"
        )
        yield f"Against {count:,} simulated point{'s' * (count > 1)} {what} {', '.join(said)}."


def _band(rows: pd.DataFrame, link: str) -> list[str]:
    lines = []
    for _, band in list(rows.groupby("point"))[:4]:
        snrs_db, total = band["effective_snr_db"], band["achievable_rate_gbps"].sum(skipna=False)
        signal = describe(band.iloc[0], ["signal", "blocklength"])
        lines.append(
            f"On {link}, {signal} has SNRs from {snrs_db.min():.2f} to {snrs_db.max():.2f} dB"
            + ("." if pd.isna(total) else f" and achieves {total / 1e3:,.2f} Tb/s in all.")
        )
    return lines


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
    rate = "" if pd.isna(best["gmi_bits"]) else f" and {best['gmi_bits']:.3f} bit per 2-D symbol"
    opening = "Best on" if len(rows) > 1 or swept or is_chosen else "On"
    lines = [
        f"{opening} {link}: {signal_of(best, swept)}, at "
        f"{phrase('launch_power_dbm', round(best['launch_power_dbm'], 1))} with {window}.",
        f"It reaches an SNR of {best['snr_db']:.2f} dB{rate}.",
    ]
    if pd.notna(best["margin_db"]):
        net = "" if pd.isna(gbps := best["net_rate_gbps"]) else f" at a net {gbps:,.1f} Gb/s"
        lines.append(f"Its margin is {number(best['margin_db'], '+z.2f')} dB{net}.")
    if pd.isna(best["blocklength"]) or pd.isna(best["gain_bits"]):
        return lines
    lines.append(_against_endless_blocks(rows, swept))
    gain = f"Its SNR is {number(best['snr_gain_db'], '+z.2f')} dB from that of i.i.d. symbols"
    if best["has_tracker"] and pd.notna(untracked := best["untracked_snr_gain_db"]):
        gain += f", and would be {number(untracked, '+z.2f')} dB without phase recovery"
    return [*lines, gain + "."]


def _against_endless_blocks(rows: Sequence[Row], swept: Sequence[str]) -> str:
    """They are the best's own limit only if they carry about as many bits."""
    best = rows[0]
    name, bits, gmi_bits = f"probabilities {best['iid_pmf']}", "iid_rate_bits", "iid_gmi_bits"
    limit = next((row for row in rows if row["kind"] in LIMITS[:2]), best)
    if limit is not best:
        name, bits, gmi_bits = signal_of(limit, swept), "rate_bits", "gmi_bits"
    distance = best["gmi_bits"] - limit[gmi_bits]
    apart = f"{abs(distance):.3f} bit {'above' if distance > 0 else 'below'}"
    what = f"the limit of endless blocks{f' ({name})' * (name != 'i.i.d.')}"
    if abs(limit[bits] - (entropy := best["rate_bits"] + best["rate_loss_bits"])) > ALIKE_BITS:
        what = f"i.i.d. symbols of the entropy {limit[bits]:.2f}, where this one has {entropy:.2f}"
    return f"That is {apart if round(distance, 3) else 'level with'} {what}."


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
