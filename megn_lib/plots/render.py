"""From a planned figure to its table and its files."""

from importlib import import_module
from io import BytesIO
from typing import Any

import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.tools.style import save, styled


def render(
    module: str, drawing: Drawing, tables: Tables, style: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, bytes]]:
    """The figure's table, and its image by suffix. `module` has the kind's `select` and `draw`."""
    kind = import_module(module)
    table = kind.select(tables, drawing)
    files = {"pdf": BytesIO(), "png": BytesIO()}
    with styled(**style):
        figure = kind.draw(table, drawing)
        for suffix, file in files.items():
            save(figure, file, suffix)
    return table, {suffix: file.getvalue() for suffix, file in files.items()}
