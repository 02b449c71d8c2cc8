"""One look for all figures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P")
NEUTRAL = "#444444"

MODEL_NAMES = {
    "refined": "refined",
    "megn": "MEGN, full",
    "megn_approx": "MEGN",
    "egn": "EGN",
    "gn": "GN",
}
MODEL_LINES = {"refined": "-", "megn_approx": "--", "egn": ":"}

AXIS_LABELS = {
    "blocklength": "Blocklength $N$ (amplitudes)",
    "spans": "Number of spans",
    "length_km": "Distance (km)",
    "symbol_rate_gbd": "Symbol rate (GBd)",
    "eta": r"$\eta$ (1/W$^2$)",
    "tau": r"$\tau$ (symbols)",
    "tau2": r"$\tau$′ (symbols)",
}


@contextmanager
def styled(font_size_pt: float, column_width_in: float, dpi: int) -> Iterator[None]:
    settings: dict[Any, Any] = {
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "font.size": font_size_pt,
        "axes.titlesize": "medium",
        "axes.titlelocation": "left",
        "figure.titlesize": "medium",
        "figure.figsize": (column_width_in, 0.75 * column_width_in),
        "figure.constrained_layout.use": True,
        "savefig.dpi": dpi,
        "pdf.fonttype": 42,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "grid.color": "#e4e4e4",
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.2,
        "lines.markeredgewidth": 0.7,
        "legend.frameon": False,
        "legend.columnspacing": 1.2,
        "legend.handletextpad": 0.5,
    }
    with mpl.rc_context(mpl.rcParamsDefault), mpl.rc_context(settings):
        yield


def panels(
    rows: int, columns: int, *, wide: bool, height: float, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure one or two columns wide, `height` column widths high, with a 2-D array of axes."""
    column_in = mpl.rcParams["figure.figsize"][0]
    figure = Figure(figsize=(column_in * (2.04 if wide else 1), column_in * height))
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def titled(axes: Sequence[Axes], titles: Sequence[str]) -> None:
    for index, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        panel.set_title(f"({chr(ord('a') + index)}) {title}")


def look(index: int) -> dict[str, Any]:
    """A colour with a marker of its own, so that print in grey still tells them apart."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[(index + index // 6) % len(MARKERS)],
    }


def mapping_look(mapping: float) -> dict[str, Any]:
    return look(int(np.log2(mapping)))


def plain(text: object) -> str:
    """A user's text, which must not be read as mathematics."""
    return str(text).replace("$", r"\$")


def legend(figure: Figure, entries: dict[str, dict[str, Any]], columns: int) -> None:
    """Above the panels, where it covers no data."""
    handles = [Line2D([], [], **{"color": NEUTRAL, **entry}) for entry in entries.values()]
    figure.legend(handles, list(entries), loc="outside upper center", ncols=columns)


def save(figure: Figure, file: BinaryIO, suffix: str) -> None:
    # Without a date, an unchanged figure is the same file.
    figure.savefig(file, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else {})
