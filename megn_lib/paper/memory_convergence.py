"""The error of Corollary 1 against its memory M."""

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import describe, describe_link, has_dsp, is_one_carrier

MOST_CURVES = 5
UNCERTAINTY = "simulation_uncertainty"


def plan(study: Outline) -> Drawings:
    config = study.config.figures
    wanted = [config.memory_blocklength] if config.memory_blocklength else None
    (length,) = study.blocklengths("memory_blocklength", wanted, 1)
    cut = study.papers_cut(
        "spans", varying=(), families=study.shapers[:1], at={"blocklength": length}
    )
    counts = study.values(cut, "spans")
    spread = {counts[round(i * (len(counts) - 1) / (MOST_CURVES - 1))] for i in range(MOST_CURVES)}
    counts = study.listed("memory_spans", config.memory_spans, counts) or sorted(spread)
    # The memory's table has each link once, whatever its channels.
    links = {study.links[index] for index in cut.setups}
    alike = [index for index, link in enumerate(study.links) if link in links]
    caption = (
        f"The error of MEGN's approximation, Corollary 1, against its memory M, for "
        f"{describe(cut.signals[0])} at {describe_link(cut.held)}. tables/memory_needed.parquet "
        "gives the M that each point needs."
    )
    options = {"spans": counts, "setups": alike}
    is_comparable = is_one_carrier(cut.held) and not has_dsp(cut.held)
    reads = ("memory", "simulated") if is_comparable else ("memory",)
    yield Drawing("memory_convergence", caption, reads, cut, options)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`error` is against the same model at full memory, `error_to_simulation` the paper's Δη."""
    cut, counts = drawing.cut, drawing.options["spans"]
    table = tables.rows("memory", of=cut, setup=drawing.options["setups"], spans=counts)
    if "simulated" in tables:
        simulated = tables.simulated("simulated", cut, spans=counts, ase=[False])
        simulated = simulated[simulated.reindex(columns=["receiver"])["receiver"].isna()]
        lowest = simulated.sort_values("launch_power_dbm").groupby("spans").first()
        if len(lowest):
            eta = table["spans"].map(lowest["eta"])
            table = table.assign(
                error_to_simulation=table["eta"] / eta - 1,
                simulation_uncertainty=table["spans"].map(lowest["standard_error"]) / eta,
            )
    return table


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    held = drawing.cut.signals[0]
    titles = {
        "error": "Against full memory",
        "error_to_simulation": "Against simulation, ±1 standard error",
    }
    titles = {column: title for column, title in titles.items() if column in table}
    figure, (row,) = style.panels(1, len(titles), wide=len(titles) > 1, height=0.82, sharey=True)
    entries: dict[str, style.Look] = {}
    for index, (spans, rows) in enumerate(table.groupby("spans")):
        look = entries[f"{spans} span" + "s" * (spans != 1)] = style.look(index)
        for axes, column in zip(row, titles, strict=True):
            axes.plot(rows["memory"], 100 * rows[column], markevery=0.12, **look)
            if column == "error_to_simulation":
                low, high = (100 * (rows[column] + s * rows[UNCERTAINTY]) for s in (-1, 1))
                axes.fill_between(rows["memory"], low, high, fc=look["color"], alpha=0.15)
    for axes in row:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="Memory $M$ (symbols)", xlim=(0, table["memory"].max()))
    signal = f"$N$ = {held['blocklength']}, {held['mapping']}-D"
    row[0].set_ylabel(f"Error of MEGN (approx.) in $\\eta$ (%)\n{signal}")
    return style.finished(figure, entries, list(titles.values()))
