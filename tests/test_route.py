"""Routes from spreadsheets and as configs, and the solved line as a table."""

import numpy as np
import openpyxl
import pytest

from megn_lib import Channel, Gaussian, InputError, Link, MegnWarning, Roadm, Span, System, predict
from megn_lib.networks.line_table import line_table
from megn_lib.networks.spreadsheet import read_route
from megn_lib.networks.writer import config_text
from megn_lib.study.one_point import one_point

PLAIN = "site,length_km,loss_db,fibre\nA-B,82.3,18.9,ssmf\nB-C,61.0,14.8,nzdsf\n"
SAVED = '\ufeffMy route\r\n\r\nSite;Length (km);Span loss [dB];Fiber\r\n"A-B";82,3;18,9;SSMF\r\n'
SAVED += ";;;\r\nB-C;61;14,8;NZDSF"


def route(folder, text, **values):
    (folder / "spans.csv").write_text(text, "utf-8")
    return read_route(folder / "spans.csv", **values)


@pytest.mark.parametrize("text", [PLAIN, SAVED])
def test_each_span_has_its_name_fibre_and_total_loss(tmp_path, text):
    spans = route(tmp_path, text, input_loss_db=0.5)
    assert [(s.name, s.dispersion_ps_per_nm_km) for s in spans] == [("A-B", 17), ("B-C", 4.5)]
    assert [span.gain_db for span in spans] == pytest.approx([18.9, 14.8])
    assert spans[0].loss_db_per_km == pytest.approx(18.4 / 82.3)


def test_a_workbook_reads_like_the_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("route")
    for row in PLAIN.split():
        sheet.append([float(cell) if "." in cell else cell for cell in row.split(",")])
    book.save(tmp_path / "spans.xlsx")
    assert read_route(tmp_path / "spans.xlsx") == route(tmp_path, PLAIN)


def test_beside_a_given_fibre_loss_the_rest_is_lumped(tmp_path):
    with pytest.warns(MegnWarning, match="left out: owner"):
        (span,) = route(tmp_path, "from,to,km,loss_db,loss_db_per_km,owner\nA,B,50,13,0.2,us")
    assert (span.name, span.loss_db_per_km, span.extra_loss_db) == ("A–B", 0.2, pytest.approx(3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,loss_db\nA,20", "header with the column length_km"),
        (PLAIN + "C-D,far,3,ssmf", "line 4, length_km: 'far' is not a number"),
        (PLAIN + "C-D,80,5,18,9,ssmf", "line 4 has more cells"),
        (PLAIN + "Total,143.3,33.7,", "line 4 sums the others up"),
        ("from,to,km\nA,B,80\nB,C,60\nTotal:,,140", "line 4 sums the others up"),
        (PLAIN + "C-D,80,-18,ssmf", "span 3.loss_db"),
    ],
)
def test_a_bad_row_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        route(tmp_path, text)


def test_the_table_follows_the_light_and_ends_on_the_answers_noise(tmp_path):
    link = Link(spans=route(tmp_path, PLAIN, extra_loss_db=1), end_roadm=Roadm(booster="none"))
    channels = Channel.comb(Gaussian(), count=2, spacing_ghz=50)
    table = line_table(link, channels, launch_power_dbm=1).query("channel == 1")
    assert list(table["element"]) == ["transmitter", *["fibre", "loss", "amplifier"] * 2, "roadm"]
    expected_dbm = [1, -16.9, -17.9, 1, -12.8, -13.8, 1, -20]
    assert list(table["power_dbm"]) == pytest.approx(expected_dbm, abs=0.02)
    assert np.cumsum(table["gain_db"]).iloc[-1] == pytest.approx(-21, abs=0.02)
    answer = predict(link, channels, launch_power_dbm=1, channel=1)
    assert table["ase"].iloc[-1] * 10**-2.9 == pytest.approx(answer.ase_power_w)


def test_no_table_shows_a_fibre_whose_slope_makes_it_gain():
    link = Link.uniform(loss_slope_db_per_km_thz=0.1)
    far = Channel(signal=Gaussian(), offset_ghz=-5e3)
    with pytest.raises(InputError, match="its slope takes it out of range"):
        line_table(link, [far], launch_power_dbm=0)


@pytest.mark.parametrize("name", ["12E4", "08", "no", "a: b\n# c"])
def test_a_config_keeps_a_spans_name_and_channels_that_no_comb_spans(tmp_path, name):
    channels = [Channel(signal=Gaussian(), offset_ghz=ghz) for ghz in (-6000, 0)]
    system = System.of(Link(spans=[Span(name=name), Span()]), channels)
    text = config_text(system.map_signals(lambda _: "gaussian"), "Two bands")
    (tmp_path / "config.yaml").write_text(text)
    back = one_point(tmp_path / "config.yaml")[0]
    assert (back.link.spans[0].name, back.slots) == (name, system.slots)
