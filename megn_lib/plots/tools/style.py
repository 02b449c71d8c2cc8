"""One look for all figures. Planning imports this too, so matplotlib waits until it is used."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any, TypeAlias

from megn_lib.model.budget import NOISE_NAMES
from megn_lib.model.prediction import TRACKED
from megn_lib.study.columns import PARAMETERS, parameter_of
from megn_lib.study.files import atomically
from megn_lib.study.parquet import unit_of

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"
Look = dict[str, Any]
"""Keywords of a matplotlib line."""

# Okabe and Ito's palette, which stays distinct under every common colour blindness, and then
# darker colours for the rare figure that needs more.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#999933", "#882255", "#44AA99", "#663300", "#F0E442", "#AA4499", "#117733"),
)
MARKERS = ("o", "s", "^", "D", "v", "P")
NEUTRAL = "#444444"
INK = "black"
"""Of the keys that stand for a kind of line or mark, and so of no series."""
GREY = "#8c8c8c"

MODEL_NAMES = {
    "effective": "effective",
    "refined": "refined",
    "megn": "MEGN",
    "megn_approx": "MEGN (approx.)",
    "egn": "EGN",
    "gn": "GN",
}
DOT: Look = {"linestyle": "", "marker": "o"}
SMALL_LABEL: Look = {"size": "x-small", "ha": "center", "va": "center"}
LINES = ("-", "--", ":", "-.")

AXIS_LABELS = {name: described.axis_label for name, described in PARAMETERS.items()} | {
    "blocklength": "Blocklength $N$ (amplitudes)",
    "mapping": "Mapping (dimensions)",
    **{name: name.capitalize() for name in ("fibre", "signal", "mode", "receiver")},
    "length_km": "Distance (km)",
    "snr_db": "SNR (dB)",
    "optimal_snr_db": "Optimal SNR (dB)",
    "relative_eta": r"Ratio of $\eta$",
    "snr_01nm_db": "SNR in 0.1 nm (dB)",
    "gmi_bits": "Achievable rate (bit/2-D symbol)",
    "achievable_rate_gbps": "Achievable rate (Gb/s)",
    "net_rate_gbps": "Net rate (Gb/s)",
    "margin_db": "Margin (dB)",
    "snr_gain_db": "SNR gain (dB)",
    "osnr_db": "OSNR in 0.1 nm (dB)",
    "gsnr_db": "GSNR in 0.1 nm (dB)",
    "osnr_margin_db": "OSNR margin (dB)",
    "outage_snr_db": "Outage SNR (dB)",
    "received_power_dbm": "Received power (dBm)",
    "ber": "Pre-FEC BER",
    "q_db": "Q (dB)",
    "ngmi": "NGMI",
    "eta": r"$\eta$ (1/W$^2$)",
    "tau": r"$\tau$ (symbols)",
    "tau2": r"$\tau$′ (symbols)",
}


def axis_label(column: str) -> str:
    if column in AXIS_LABELS:
        return AXIS_LABELS[column]
    if column.startswith("noise_") and (noise := NOISE_NAMES.get(column.removeprefix("noise_"))):
        return f"Noise over signal: {noise}"
    described = parameter_of(column)
    if described and "[" not in column:
        return described.axis_label
    unit = described.unit if described else unit_of(column)
    return plain(column if unit in ("", "1") else f"{column} ({unit})")


def model_name(model: str, *, tracked: bool) -> str:
    name = MODEL_NAMES[model]
    return f"{name}, no phase recovery" if tracked and model not in TRACKED else name


def styled(font_size_pt: float = 8, column_width_in: float = 3.5, dpi: int = 200) -> Any:
    """The context in which to draw and save."""
    import matplotlib.style

    sizes: dict[Any, Any] = {"font.size": font_size_pt, "savefig.dpi": dpi}
    sizes["figure.figsize"] = (column_width_in, column_width_in)
    return matplotlib.style.context(
        [Path(__file__).with_name("journal.mplstyle"), sizes], after_reset=True
    )


def panels(
    rows: int, columns: int, *, wide: bool, height: float, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure one or two columns wide, `height` column widths high, with a 2-D array of axes."""
    import matplotlib.figure

    column_in = matplotlib.rcParams["figure.figsize"][0]
    figure = matplotlib.figure.Figure((column_in * (2.04 if wide else 1), column_in * height))
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def row_of_panels(count: int, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Side by side, and in two rows if there are more than three."""
    rows = 1 if count < 4 else 2
    columns = -(-count // rows)
    height = 0.2 + rows * (0.72 if columns < 3 else 0.58)
    figure, grid = panels(rows, columns, wide=count > 1, height=height, **sharing)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def look(index: int) -> Look:
    """A colour with a marker of its own, so that print in grey still tells them apart."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[(index + index // 6) % len(MARKERS)],
    }


def mapping_look(mapping: float) -> Look:
    return look(int(math.log2(mapping)))


def plain(text: object) -> str:
    """A user's text, which must not be read as mathematics."""
    return str(text).replace("$", r"\$")


def finished(
    figure: Figure, entries: dict[str, Look], titles: Sequence[str] = (), note: str = ""
) -> Figure:
    """With a legend, its panels' titles, and under them a `note` of what is held."""
    from matplotlib import rcParams

    characters = max(16, int(72 * figure.get_figwidth() / (0.48 * rcParams["font.size"])))
    for letter, panel, title in zip(ascii_lowercase, figure.axes, titles, strict=False):
        panel.set_title(f"({letter}) {title}" if len(titles) > 1 else title)
    for panel in figure.axes:  # a curve that is flat but for rounding is drawn flat
        low, high = panel.get_ylim()
        if panel.get_autoscaley_on() and 0 < high - low < 1e-4 * abs(high):
            panel.set_ylim(low - 1e-3 * abs(low), high + 1e-3 * abs(high))
    if entries:
        _legend(figure, entries, characters - 8)
    if note:
        figure.supxlabel(textwrap.fill(plain(note), characters), fontsize="small", color=NEUTRAL)
    return figure


def _legend(figure: Figure, entries: dict[str, Look], characters: int) -> None:
    """Above the panels, where it covers no data, in as few rows as fit."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **{"color": INK, **entry}) for entry in entries.values()]
    labels = [textwrap.fill(label, characters) for label in entries]
    for count in dict.fromkeys(-(-len(entries) // rows) for rows in range(1, len(entries) + 1)):
        box = figure.legend(handles, labels, loc="outside upper center", ncols=count)
        extent = box.get_window_extent()
        if extent.width <= 0.98 * figure.bbox.width or count == 1:
            break
        box.remove()
    # A tall legend makes the figure taller, rather than the panels smaller.
    figure.set_figheight(figure.get_figheight() + max(0, extent.height / figure.dpi - 0.6))


def write(figure: Figure, path: str | Path) -> None:
    suffix = Path(path).suffix[1:]
    undated = {"CreationDate": None} if suffix == "pdf" else {}  # so the same figure, the same file
    with atomically(path) as file:
        figure.savefig(file, format=suffix, metadata=undated)
