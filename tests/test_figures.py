"""What a study's figures show."""

import base64
import pickle
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from studies import BARE, Study, built, changed
from support import ignoring

from megn_lib import Ccdm, Constellation, InputError, Link, predict, predict_channels
from megn_lib.cli.main import main
from megn_lib.errors import MegnWarning
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import MODELS
from megn_lib.plots import power
from megn_lib.plots.drawing import Tables
from megn_lib.plots.render import adjust
from megn_lib.plots.tools import axis, series, style
from megn_lib.signals.channel import Channel
from megn_lib.study.parquet import read_table
from megn_lib.system import System

OTHER_PMF = [0.7, 0.2, 0.1]
WIDE = {
    "name": "wide",
    "sweep": {
        "symbol_rate_gbd": 8,
        "spans": [1, 2],
        "gamma_per_w_km": [1.0, 1.3],
        "phase_window": [None, 32],
        "transceiver_snr_db": 25,
        "launch_power_dbm": [-6, -3],
    },
    "signals": [
        "iid",
        {"kind": "ccdm", "blocklength": [20, 40]},
        {"kind": "ccdm", "pmf": OTHER_PMF, "blocklength": [40, 100], "name": r"$\my$ <b>"},
    ],
    "wdm": {"channels": [1, 2], "spacing_ghz": 12.5, "every_channel": True},
    "model": {"window": 4, "memory": 4},
    "simulation": False,
    "figures": {
        "curves": {"x": "snr_db", "y": "gmi_bits", "along": "spans", "by": "channels"},
        "maps": {"x": "blocklength", "y": "phase_window", "colour": "snr_db"},
        "emulated_symbols": 5000,
        "only": "all",
    },
}


def drawings_of(plan):
    specs = [pickle.loads(base64.b64decode(job.spec)) for job in plan.of_stage("figure")]
    return {drawing.name: (spec.module, drawing) for spec in specs for drawing in spec.drawings}


class Figures:
    """A study's figures, each selected and drawn only when a test asks for it."""

    def __init__(self, study):
        for job in study.to_do():
            if job.stage not in ("figure", "report"):
                study.execute(job)
        self.study, self.plan = study, study.session.plan
        self.drawings = drawings_of(self.plan)

    def table(self, name):
        module, drawing = self.drawings[name]
        (job,) = (job for job in self.plan.of_stage("figure") if f"{name}.png" in job.outputs)

        def read(path, **options):
            return read_table(self.study.folder / path, job.input_digests[path], **options)

        return getattr(import_module(module), "select", series.select)(
            Tables(job.inputs, read), drawing
        )

    def figure(self, name):
        module, drawing = self.drawings[name]
        with style.styled(font_size_pt=8, column_width_in=3.5, dpi=30):
            return getattr(import_module(module), "draw", series.draw)(self.table(name), drawing)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return Figures(Study(tmp_path_factory.mktemp("wide"), WIDE))


def redrawn(wide, **figures):
    """The same results under another `figures` section."""
    return Figures(Study(wide.study.folder, WIDE | {"figures": figures}))


def predicted(signal, **receiver):
    with ignoring(""):
        link = Link.uniform(symbol_rate_gbd=8, spans=2)
        return predict(link, signal, transceiver_snr_db=25, **receiver)


def test_every_swept_parameter_has_its_figure(wide):
    swept = (
        "spans",
        "gamma_per_w_km",
        "channels",
        "phase_window",
        "launch_power_dbm",
        "blocklength",
    )
    automatic = {name for name in wide.drawings if name.startswith("against_")}
    assert automatic == {f"against_{column}" for column in swept}
    caption = wide.drawings["against_spans"][1].caption
    assert "1.3 1/W/km, 1 channel, phase recovery over 32 symbols, " in caption
    assert "transceiver SNR 25 dB, −6 dBm" in caption


@pytest.mark.parametrize(
    "name",
    [
        *("blocklength", "spans", "signals", "channels", "shaping_gain"),
        *("against_spans", "against_blocklength"),
    ],
)
def test_no_curve_merges_two_shapers_or_two_values_of_another_parameter(wide, name):
    """Each parameter has two values, so a merged curve would have more than two points."""
    curves = [line.get_xdata() for axes in wide.figure(name).axes for line in axes.lines]
    drawn = [x for x in curves if len(x) > 1]
    assert len(drawn) >= 4
    assert all(len(x) == len(set(x)) == 2 for x in drawn)


def test_the_papers_figures_show_the_optimum_without_a_tracker(wide):
    row = wide.table("blocklength").query("source == 'refined' and blocklength == 20")
    expected = predicted(Ccdm(blocklength=20)).snr_db["refined"]
    assert row["snr_db"].item() == pytest.approx(expected, abs=1e-3)


def test_the_optimum_behind_a_tracker_follows_from_a_row_at_another_power(wide):
    point = "spans == 2 and gamma_per_w_km == 1.3 and channels == 1 and blocklength == 20"
    rows = wide.study.table("eta").query(f"{point} and model == 'refined' and phase_window == 32")
    expected = predicted(Ccdm(blocklength=20), phase_window=32).snr_db["refined"]
    assert rows["optimal_snr_db"].tolist() == pytest.approx([expected] * 2, abs=1e-3)


@pytest.mark.parametrize("window", [None, 32])
def test_the_gain_is_over_iid_symbols_behind_the_same_receiver(wide, window):
    table = wide.table("shaping_gain").query("blocklength == 20")
    row = table[table["phase_window"].isna() == (window is None)]
    shaped, iid = (
        max(
            (predicted(signal, phase_window=window, launch_power_dbm=dbm) for dbm in (-6, -3)),
            key=lambda prediction: prediction.snr_db["effective"],
        )
        for signal in (Ccdm(blocklength=20), Constellation.from_pmf([0.4, 0.3, 0.2, 0.1]))
    )
    gain_db = shaped.snr_db["effective"] - iid.snr_db["effective"]
    assert row["snr_gain_db"].item() == pytest.approx(gain_db, rel=0.02)
    assert row["gain_bits"].item() == pytest.approx(shaped.gmi_bits - iid.gmi_bits, abs=1e-4)


def test_the_throughput_sums_channels_and_polarizations(wide):
    rows = wide.table("band").query("blocklength == 20")
    comb = Channel.comb(Ccdm(blocklength=20), count=2, spacing_ghz=12.5)
    receiver = {"phase_window": 32, "transceiver_snr_db": 25, "launch_power_dbm": -6}
    with ignoring(""):
        channels = predict_channels(Link.uniform(symbol_rate_gbd=8, spans=2), comb, **receiver)
    assert rows["snr_db"].tolist() == pytest.approx([c.snr_db["effective"] for c in channels], 1e-4)
    bits_per_second = sum(2 * channel.gmi_bits * 8e9 for channel in channels)
    assert rows["throughput_tbps"].tolist() == pytest.approx([bits_per_second / 1e12] * 2, 1e-4)


def test_a_map_puts_each_value_in_its_own_cell(wide):
    name = "snr_db_over_blocklength_and_phase_window"
    first, second, _colour_bar = wide.figure(name).axes
    value = (
        wide.table(name)
        .query("pmf == '0.7, 0.2, 0.1' and blocklength == 100")
        .dropna(subset="phase_window")
    )
    assert [label.get_text() for label in first.get_yticklabels()] == ["32", "none"]
    assert [label.get_text() for label in second.get_xticklabels()] == ["20", "40", "100"]
    cells = second.collections[0].get_array()
    assert cells[0, 2] == value["snr_db"].item()
    assert cells.mask[:, 0].all()


def test_a_result_can_be_drawn_against_another(wide):
    name = "gmi_bits_against_snr_db_by_channels"
    table, (axes,) = wide.table(name), wide.figure(name).axes
    drawn = {tuple(point) for line in axes.lines for point in line.get_xydata()}
    assert drawn == set(zip(table["snr_db"], table["gmi_bits"], strict=True))
    assert len(table) == 3 * 2 * 2  # signals, combs, spans


def test_legends_name_the_models_truthfully(wide):
    def labels(name):
        return [text.get_text() for text in wide.figure(name).legends[0].get_texts()]

    assert {"MEGN (approx.)", "EGN", r"\$\my\$ <b>, 4-D"} <= set(labels("blocklength"))
    assert not {"effective", "refined", "EGN"} & set(labels("against_spans"))  # one answer
    assert tuple(style.MODEL_NAMES) == MODELS


@pytest.mark.parametrize("name", ["blocklength", "shaping_gain", "budget_spans", "signals"])
def test_no_two_keys_of_a_legend_look_alike(wide, name):
    looks = [
        (key.get_color(), key.get_linestyle(), key.get_marker(), key.get_fillstyle())
        for key in wide.figure(name).legends[0].legend_handles
    ]
    assert len(set(looks)) == len(looks) > 2


def test_categories_are_neither_joined_nor_stacked_as_areas(wide):
    *_, noises = (budget := wide.figure("budget_phase_window")).axes
    for axes in (*budget.axes, *wide.figure("against_phase_window").axes):
        assert [label.get_text() for label in axes.get_xticklabels()] == ["32", "none"]
        assert all(line.get_linestyle() == "None" for line in axes.lines)
    assert not noises.collections
    tops = pd.DataFrame((bar.get_x(), bar.get_height()) for bar in noises.patches).groupby(0).sum()
    snrs_db = wide.table("budget_phase_window").sort_values("phase_window")["snr_db"]
    assert tops[1].tolist() == pytest.approx((100 * 10 ** (-snrs_db / 10)).tolist(), rel=0.005)


def test_the_shortest_blocks_stay_in_view(wide):
    gains, (low, high) = (
        wide.table("shaping_gain")["gain_bits"],
        wide.figure("shaping_gain").axes[1].get_ylim(),
    )
    assert low < gains.min() < -0.3
    assert gains.max() < high


def test_a_small_difference_between_curves_gets_a_panel(wide):
    name = "against_launch_power_dbm"
    snr, gain = (axes.get_ylim() for axes in wide.figure(name).axes)
    assert np.ptp(gain) < 0.2 * np.ptp(snr)
    row = wide.table(name).query("source == 'effective' and launch_power_dbm == -3").iloc[1]
    shaped, iid = (
        predicted(signal, phase_window=32, launch_power_dbm=-3).snr_db["effective"]
        for signal in (Ccdm(blocklength=20), Constellation.from_pmf([0.4, 0.3, 0.2, 0.1]))
    )
    assert row["snr_gain_db"] == pytest.approx(shaped - iid, abs=1e-3)


def test_the_signals_figure_shows_the_rate_that_ranks_them(wide):
    link = "spans == 2 and gamma_per_w_km == 1.3 and channels == 1"
    ranked = wide.study.table("best_by_signal").query(link).set_index("signal")["gmi_bits"]
    drawn = wide.table("signals").groupby("signal")["gmi_bits"].max()
    assert drawn.to_dict() == ranked.to_dict()


def test_an_open_window_is_named_the_best_where_the_receiver_has_lasers():
    table = pd.DataFrame({"phase_window": [None, 64], "used_phase_window": [128, 64]}, dtype=float)
    assert axis.categories(table, "phase_window")[1] == ["64", "best (128)"]
    assert (
        axis.categories(table.assign(used_phase_window=[None, 64]), "phase_window")[1][1] == "none"
    )


def test_measured_points_lie_on_the_curves_that_are_held_where_they_were_taken(wide):
    lab = pd.DataFrame({"P": [-6, -3, -6], "spans": [2, 2, 1], "Q": [6.0, 9.0, 10.0]})
    lab.to_parquet(wide.study.folder / "lab.parquet")
    measured = {"path": "lab.parquet", "columns": {"P": "launch_power_dbm", "Q": "q_db"}}
    curves = [
        {"x": "launch_power_dbm", "y": "q_db", "name": "power"},
        {"x": "spans", "y": ["snr_db", "ber"], "name": "reach"},
    ]
    figures = redrawn(wide, only=[], curves=curves, measured=measured | {"name": "$my lab"})

    def crosses(axes):
        return [
            tuple(p)
            for line in axes.lines
            if line.get_marker() in ("x", "+")
            for p in line.get_xydata()
            if np.isfinite(p).all()
        ]

    assert list(figures.drawings) == ["power", "reach"]
    assert crosses((figure := figures.figure("power")).axes[0]) == [(-6, 6), (-3, 9)]
    assert r"\$my lab" in [text.get_text() for text in figure.legends[0].get_texts()]
    snr, ber = map(crosses, figures.figure("reach").axes)
    assert not snr
    assert dict(ber) == pytest.approx({2: 2.3007e-2, 1: 7.827e-4}, rel=1e-3)

    alone = redrawn(wide, only=[], measured=measured)
    assert len(crosses(alone.figure("measured_1").axes[0])) == 3
    lab.assign(symbol_rate_gbd=64).to_parquet(wide.study.folder / "lab.parquet")
    with pytest.raises(InputError, match=r"taken at .*64 GBd.* not the study's system"):
        redrawn(wide, only=[], measured=measured)


def test_a_config_sets_limits_and_labels_and_leaves_out_the_caption(wide):
    panels = [{"x_limits": [10, 200]}, {"panel": "b", "y_limits": [-2, None], "y_label": "$ gain"}]
    figures = redrawn(wide, only="shaping_gain", axes={"shaping_gain": panels})
    figure = figures.figure("shaping_gain")
    top = figure.axes[1].get_ylim()[1]
    adjust(figure, figures.drawings["shaping_gain"][1], caption=False)
    left, right = figure.axes
    assert left.get_xlim() == right.get_xlim() == (10, 200)
    assert (right.get_ylim(), right.get_ylabel()) == ((-2, top), r"\$ gain")
    assert left.get_ylabel() == "SNR gain (dB)"
    assert [text.get_visible() for text in figure.texts] == [False]


def test_a_limit_of_zero_beyond_the_data_does_not_turn_the_axis_over(wide):
    figures = redrawn(wide, only="band", axes={"band": {"y_limits": [None, 0]}})
    figure = figures.figure("band")
    with pytest.warns(MegnWarning, match="the upper y limit lies below the data"):
        adjust(figure, figures.drawings["band"][1], caption=True)
    assert not figure.axes[0].yaxis_inverted()


def test_the_plot_against_power_peaks_at_the_best_power_and_its_noises_add_up():
    link, signal = Link.uniform(symbol_rate_gbd=8, spans=2), Ccdm(blocklength=20)
    curve = Predictor(link).curve(System.of(link, signal, transceiver_snr_db=25))
    with style.styled():
        snr, noises = power.figure_of(curve).axes
    dbm, snr_db = max(
        (line.get_xydata() for line in snr.lines), key=lambda xy: np.isfinite(xy).sum()
    ).T
    best = predicted(signal)
    assert dbm[snr_db.argmax()] == pytest.approx(best.launch_power_dbm["effective"], abs=0.01)
    top = noises.collections[-1].get_paths()[0].vertices
    at_lowest = top[top[:, 0] == dbm[0], 1].max()
    assert at_lowest == pytest.approx(100 * 10 ** (-snr_db[0] / 10), rel=0.005)


def test_a_value_that_matches_nothing_is_named_and_the_figures_are_drawn(tmp_path, wide):
    unmatched = {"spans": 7, "symbol_rate_gbd": 9, "blocklength": 21, "mapping": 2}
    unmatched |= {"psd_blocklength": [20, 22], "covariance_blocklength": 23}
    unmatched |= {"memory_blocklength": 24, "memory_spans": [1, 9], "at": {"phase_window": 8}}
    plan = Study(tmp_path, changed(WIDE, figures=WIDE["figures"] | unmatched)).prepare().plan
    named = [note.split(":")[0] for note in plan.notes if "is not in the sweep" in note]
    assert sorted(named) == sorted(
        f"figures.{key}" + ".phase_window" * (key == "at") for key in unmatched
    )
    assert drawings_of(plan).keys() == wide.drawings.keys()


def test_an_axis_is_logarithmic_where_its_values_are():
    assert axis.looks_logarithmic(pd.Series([10, 40, 100, 400, 2000, np.nan]))
    for values in (range(1, 21), [1, 2, 5], [0, 1, 10, 100]):
        assert not axis.looks_logarithmic(pd.Series(values))


def test_the_claims_are_not_put_to_one_subcarriers_share_of_the_nli(tmp_path):
    config = BARE | {"sweep": {"symbol_rate_gbd": 32, "spans": 10, "subcarriers": 8}}
    study = built(tmp_path, config | {"signals": {"kind": "ccdm", "blocklength": 100}})
    assert set(study.table("claims")["verdict"]) == {"not covered by this study"}


def test_a_plot_of_an_unknown_format_is_refused(tmp_path):
    result = CliRunner().invoke(main, ["predict", "--plot", str(tmp_path / "plot.doc")])
    assert result.exit_code == 2
    assert "ends in .png" in " ".join(result.stderr.split())
