"""A noise budget as a stack."""

from collections.abc import Mapping, Sequence

import numpy as np

from megn_lib.model.budget import NOISE_NAMES
from megn_lib.plots.tools import style

LEAST_SHARE = 1e-3
"""A noise that never reaches this share of the total would have a key, and nothing to see."""


def stack(
    axes: style.Axes, x: Sequence[float], noises: Mapping[str, Sequence[float]], *, as_bars: bool
) -> dict[str, style.Look]:
    """`noises` are over the signal, by the budget's names. Returns the legend's entries."""
    percent = {name: 100 * np.nan_to_num(np.array(noises[name], float)) for name in NOISE_NAMES}
    total = np.sum(list(percent.values()), axis=0)
    shown = [name for name in NOISE_NAMES if (percent[name] > LEAST_SHARE * total).any()]
    below, entries = np.zeros(len(x)), {}
    for name in shown:
        colour = style.COLOURS[list(NOISE_NAMES).index(name) % len(style.COLOURS)]
        if as_bars:
            axes.bar(x, percent[name], 0.6, bottom=below, color=colour)
        else:
            axes.fill_between(x, below, below + percent[name], color=colour, linewidth=0)
        below = below + percent[name]
        entries[NOISE_NAMES[name]] = {"color": colour, "linewidth": 5, "solid_capstyle": "butt"}
    axes.set(ylabel="Noise over signal (%)", ylim=(0, 1.05 * total.max() or None))
    return entries
