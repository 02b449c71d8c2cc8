"""Functions of two variables, as filled contours."""

from typing import Any

import numpy as np
import pandas as pd

from megn_lib.plots.tools.style import SMALL_LABEL, Axes

ISOLINES = (0.2, 0.3)


def over_two_delays(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    """Both halves of the plane from τ < τ′. The diagonal is no part of a double sum."""
    half = rows.pivot(index="tau2", columns="tau", values=value)
    delays = np.arange(1, rows["tau2"].max() + 1)
    half = half.reindex(index=delays, columns=delays)
    return half.fillna(half.T)


def colour_bar(filled: Any, panels: Any, label: str) -> None:
    filled.figure.colorbar(filled, ax=panels, ticks=[0, 0.5, 1], pad=0.015, aspect=30, label=label)


def draw_surface(axes: Axes, grid: pd.DataFrame, peak: float) -> Any:
    """`grid` relative to `peak`, with lines at 30% and 20%. Returns the fill."""
    x, y, z = grid.columns.to_numpy(float), grid.index.to_numpy(float), grid.to_numpy(float) / peak
    filled = axes.contourf(x, y, z, levels=np.linspace(0, 1, 21), cmap="viridis", extend="both")
    filled.set_edgecolor("face")  # or PDF viewers show hairlines between the bands
    lines = axes.contour(x, y, z, ISOLINES, colors="white", linewidths=0.6, linestyles=["--", "-"])
    low, high = np.array([(x[0], y[0]), (x[-1], y[-1])])
    middle, half = (low + high) / 2, (high - low) / 2
    for level, pieces, along in zip(ISOLINES, lines.allsegs, (0.7, 0.3), strict=True):
        inner = [p[(abs(p - middle) < 0.85 * half).all(axis=1)] for p in pieces]  # labels need room
        if len(longest := max(inner, key=len, default=())):
            backing = {"facecolor": filled.cmap(level), "linewidth": 0, "pad": 0.3}
            across, up = longest[int(along * len(longest))]
            axes.text(across, up, f"{level:.0%}", color="white", bbox=backing, **SMALL_LABEL)
    axes.grid(False)
    return filled
