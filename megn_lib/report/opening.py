"""What a study found, in a few sentences. The first finding answers what the study asked."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from megn_lib.paper.evidence import Verdict
from megn_lib.plots.drawing import Tables
from megn_lib.plots.tools.wording import describe, is_unset
from megn_lib.report.choice import Row, signed

MODELS = ("effective", "megn", "egn", "gn")


def findings(tables: Tables, setting: int, link: str) -> dict[str, list[str]]:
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
        f"{signed(best['margin_db'], 2)} dB{missed}."
    ]
    if not is_unset(best["reach_km"]):
        lines.append(f"It reaches {best['reach_km']:,.0f} km.")
    if not is_unset(best["total_gbps"]):
        flat = f"{best['flat_total_gbps']:,.0f} with a flat launch"
        lines.append(f"All channels carry {best['total_gbps']:,.0f} Gb/s, against {flat}.")
    lines += [f"Its flags are `{best['flags']}`."] * bool(best["flags"])
    return lines + [f"tables/design.parquet has all {len(rows):,} designs."] * (len(rows) > 1)


def _selection(rows: pd.DataFrame, link: str) -> list[str]:
    best = rows.sort_values(["rate_gain_bits", "snr_gain_db"], ascending=False)
    return [
        f"On {link}, selection by `{row['metric']}` gains {row['snr_gain_db']:.2f} dB"
        + ("" if is_unset(bits := row["rate_gain_bits"]) else f" and {bits:.3f} bit net")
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
            + ("." if is_unset(total) else f" and achieves {total / 1e3:,.2f} Tb/s in all.")
        )
    return lines
