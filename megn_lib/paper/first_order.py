"""Curves in the paper's manner: first-order models, each at its own optimal launch power."""

from functools import partial

import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.tools import against, ranking

MODELS = ["refined", "megn_approx", "egn"]
curves = partial(against.curves, models=MODELS, by=["mapping"], at_optimum=True)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """As in the paper, EGN stands for the signals without memory, and MEGN for the others."""
    table = against.select(tables, drawing)
    is_iid = table["kind"].isin(ranking.WITHOUT_MEMORY)
    return table[table["source"] != is_iid.map({True: "megn_approx", False: "egn"})]
