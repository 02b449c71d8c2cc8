"""How far the correlations lower the NLI's spectrum below EGN's."""

from itertools import cycle

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import describe, describe_link


def plan(study: Outline) -> Drawings:
    lengths = study.blocklengths("psd_blocklength", study.config.figures.psd_blocklength, 2)
    cut = study.papers_cut("blocklength", "mapping", varying=(), families=study.shapers[:1])
    link = describe_link(cut.held, compensated=True)
    caption = (
        f"How far the energy correlations of {describe(cut.signals[0])} lower the self-channel NLI "
        f"spectrum below EGN's, by the paper's Corollary 1, at {link}."
    )
    yield Drawing("psd_reduction", caption, ("psd",), cut, {"blocklength": lengths})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    cut, models = drawing.cut, ["megn_approx", "egn"]
    rows = tables.rows("psd", of=cut, setup=cut.setups, model=models, **drawing.options)
    by_model = rows.pivot(
        index=["blocklength", "mapping", "frequency_ghz"], columns="model", values="psd"
    )
    return (by_model["megn_approx"] - by_model["egn"]).reset_index(name="psd_change")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((axes,),) = style.panels(1, 1, wide=False, height=0.85)
    lines = dict(zip(sorted(set(table["blocklength"])), cycle(style.LINES)))
    entries: dict[str, style.Look] = {}
    for (mapping, blocklength), rows in table.groupby(["mapping", "blocklength"]):
        colour = style.mapping_look(mapping)["color"]
        axes.plot(rows["frequency_ghz"], rows["psd_change"], lines[blocklength], color=colour)
        entries[f"{mapping:.0f}-D"] = {"color": colour}
    entries |= {f"$N$ = {length:.0f}": {"linestyle": line} for length, line in lines.items()}
    axes.set_xlabel("Frequency (GHz)")
    axes.set_ylabel(r"$R_s\,(G_\mathrm{MEGN} - G_\mathrm{EGN})\,/\,P^3$ (1/W$^2$)")
    return style.finished(figure, entries, [describe_link(drawing.cut.held, compensated=True)])
