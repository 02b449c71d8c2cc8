"""Text files of symbols, as people and programs write them."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal

from megn_lib.errors import InputError
from megn_lib.readers import text_table
from megn_lib.readers.symbols import read_recording

CLEAN = "0.5,1.5,-3,1\n-1,0.25,3,-1.5\n3,-3,1,0.5\n"
SYMBOLS = np.array([[0.5 + 1.5j, -3 + 1j], [-1 + 0.25j, 3 - 1.5j], [3 - 3j, 1 + 0.5j]])
ROWS = CLEAN.splitlines()
HEADER = "xi,xq,yi,yq\n"
BY_QUADRATURE = "0.5,-3,1.5,1\n-1,3,0.25,-1.5\n3,1,-3,0.5\n"


def read_symbol_array(path, variable=None):
    return read_recording(path, variable).values


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, variable=None):
        path = tmp_path / "symbols.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_symbol_array(path, variable)

    return write_and_read


def numbered(labels):
    return "".join(f"{label},{row}\n" for label, row in zip(labels, ROWS, strict=True))


SPELLINGS = {
    "clean": CLEAN,
    "header": HEADER + CLEAN,
    "unknown header": "a,b,c,d\n" + CLEAN,
    "title": "Run 3 of 2024, 64 GBd\n\n" + HEADER + CLEAN,
    "title without header": "16QAM symbols\n2024-01-05\n" + CLEAN,
    "title as wide as the table": "Symbols of run 3\n" + CLEAN.replace(",", " "),
    "settings above the header": "rate,32e9,span,80\n" + HEADER + CLEAN,
    "units below the header": "xi,yi,xq,yq\nV,V,V,V\n" + BY_QUADRATURE,
    "comments": "# one\n% two\n" + CLEAN.replace("\n", " # note\n// three\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing delimiters": (HEADER + CLEAN).replace("\n", ",\n"),
    "one trailing delimiter": CLEAN.replace("\n", ",\n", 1),
    "empty first column": "".join(f",{row}\n" for row in ROWS),
    "quoted": "".join('"' + row.replace(",", '", "') + '"\n' for row in ROWS),
    "quoted decimal commas": "".join(
        '"' + row.replace(",", '","').replace(".", ",") + '"\n' for row in ROWS
    ),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces, decimal commas": CLEAN.replace(",", "   ").replace(".", ","),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "Unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    **{
        encoding: ("Données\n" + CLEAN).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "MATLAB": "0.5+1.5i,-3+1i\n-1+0.25i,3-1.5i\n3-3i,1+0.5i\n",
    "MATLAB display": " 0.5 + 1.5i  -3 + 1i\n-1 + 0.25i   3 - 1.5i\n 3 - 3i   1 + 0.5i\n",
    "Python": "(0.5+1.5j) (-3+1j)\n(-1+2.5e-1j) (3+-1.5j)\n(3-3j) (1+0.5j)\n",
    "complex, y first": "tx_y;tx_x\n-3+1i;0,5+1,5i\n3-1,5i;-1+0,25i\n1+0,5i;3-3i\n",
    "index from 0": numbered("012"),
    "index from 1": numbered("123"),
    "shuffled pandas index": "," + HEADER + numbered("729"),
    "pandas column numbers": "0,1,2,3\n" + CLEAN,
    "pandas index and column numbers": ",0,1,2,3\n" + numbered("012"),
    "R row names": "xi,yi,xq,yq\n1,0.5,-3,1.5,1\n2,-1,3,0.25,-1.5\n3,3,1,-3,0.5\n",
    "notes": "note," + HEADER + numbered(["pilot", "", '"a, b"']),
    **{
        header: f"{header}\n{BY_QUADRATURE}"
        for header in (
            "xi,yi,xq,yq",
            "re_x, re_y, im_x, im_y",
            "Re(X),Re(Y),Im(X),Im(Y)",
            "xr,yr,xi,yi",
            "I1,I2,Q1,Q2",
            "HI,VI,HQ,VQ",
            "XI (V),YI (V),XQ [V],YQ (mV)",
            "# xi yi xq yq",
            "# columns: Ix, Iy, Qx, Qy",
        )
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_symbols(read, spelling):
    symbols = read(SPELLINGS[spelling])
    assert symbols.dtype == np.complex128
    assert_array_equal(symbols, SYMBOLS)


@pytest.mark.parametrize(
    "text",
    ["1,3\n-1,0.5\n", "Q,I\n3,1\n0.5,-1\n", "1+3i\n-1+0.5i\n", "1+3i,-1+0.5i\n", "1+3i\n-1+0,5i\n"],
)
def test_single_polarization(read, text):
    assert_array_equal(read(text), [[1 + 3j], [-1 + 0.5j]])


@pytest.mark.parametrize(
    "labels", [[""] * 4, ["xi,", "xq,", "yi,", "yq,"], ["0,", "1,", "2,", "3,"]]
)
def test_one_symbol_per_column(read, labels):
    expected = np.tile(SYMBOLS, (3, 1))
    rows = [",".join(map(str, row)) for row in expected.view(float).T]
    if labels[0] == "0,":
        labels, rows = [",", *labels], [",".join(map(str, range(9))), *rows]
    assert_array_equal(read("\n".join(map(str.__add__, labels, rows))), expected)


def test_index_and_time_are_no_quadratures(read):
    assert_array_equal(read("1,3,-1\n2,1,1\n3,-3,1\n"), [[3 - 1j], [1 + 1j], [-3 + 1j]])
    counted = "".join(f"{k},{ROWS[k % 3]}\n" for k in range(9))
    assert_array_equal(read("i," + HEADER + counted), np.tile(SYMBOLS, (3, 1)))
    timed = "".join(f"{k / 32e9},{ROWS[k % 3]}\n" for k in range(60))
    assert_array_equal(read(timed), np.tile(SYMBOLS, (20, 1)))


def test_variable_selects_columns_in_its_own_order(read):
    assert_array_equal(read("a,b,c,d\n" + BY_QUADRATURE, "a, c, B, d"), SYMBOLS)
    assert_array_equal(read(HEADER + CLEAN, ["yi", "yq"]), SYMBOLS[:, 1:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# nothing\n", "is empty"),
        (HEADER, "no numbers"),
        (CLEAN + "1,nan,1,1\n", "line 4, column 2: found nan"),
        (CLEAN + "\n1,1,-Inf,1\n", "line 5, column 3: found -inf"),
        (CLEAN + "1,1,1\n", "line 4 has 3 cells"),
        (CLEAN + "1,1,1,1,1\n", "line 4 has 5 cells"),
        (CLEAN + "1,,1,1\n", "line 4, column 2: the cell is empty"),
        (CLEAN + "1,1_0,1,1\n", "'1_0' is not a number"),
        (CLEAN + '1,"1,1,1\n' + CLEAN, "line 4 has 2 cells"),
        ("1+1i,1+1i\n1+1i,i\n", "line 2, column 2: 'i' is not"),
        ("1+1i,1+1i\n1+1i,(3)\n", "line 2, column 2: '.3.' is not"),
        ("1,1,1\n" + CLEAN, "line 1 has 3 cells"),
        ("1,oops,1,1\n" + CLEAN, "line 1, column 2: 'oops'"),
        ("1.2.3,4.5.6,7.8.9,1.2.3\n" + CLEAN, "line 1, column 1"),
        ("1;1;1;1\n" + CLEAN, "line 1 has 1 cell"),
        (HEADER + "NA,NA,NA,NA\n" + CLEAN, "line 2, column 'xi'"),
        (HEADER + "a,b,c,d\n1,x,y,z\n" + CLEAN, "line 3"),
        ("#N/A,1,1,1\n" + CLEAN, "line 1, column 1"),
        ("1,5;2\n2.5;3\n", "line 2, column 1: .* both commas and points"),
        ("987;12\n1,024;-3\n", "thousands separator"),
        ("1,05,-0,75\n2,5,1,25\n", "one number or two"),
        ("I,Q\n1,5,-2,75\n2,5,1,25\n", "header on line 1 names 2 columns"),
        ("1,5,-2,75\n-2,5,1,25\n" * 2, "commas marked decimals"),
        ("amplitude,phase\n1,0.5\n3,-2\n", "names a phase"),
        ("0,1\n3,-1\n-1,1\n", "column numbers that pandas writes"),
        ("0,3\n1,-1\n2,1\n", "0 complex and 1 real"),
        ("0,3,1,1\n1,-1,1,3\n2,1,-3,1\n", "0 complex and 3 real"),
        ("x1,y1,x2,y2\n" + CLEAN, "cannot tell from the header"),
        ("tx_i,tx_q,rx_i,rx_q\n" + CLEAN, "--variable"),
        ("tx,rx\n1+1i,1-1i\n1-1i,1+1i\n", "--variable"),
        ("x,y\n1,3\n-1,1\n", "named like two polarizations"),
        ("# Created by Octave\n# name: a\n# type: matrix\n# rows: 2\n1 3 5\n", "Octave"),
        (bytes(range(256)), "not text"),
    ],
)
def test_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=rf"symbols\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("indices", [False, True])
@pytest.mark.parametrize("row", ["n/a,3", "3,n/a"])
def test_a_bad_cell_does_not_cost_a_column_of_indices(tmp_path, row, indices):
    path = tmp_path / "indices.csv"
    path.write_text("idx_x,idx_y\n" + "0,3\n2,1\n" * 20 + row)
    with pytest.raises(InputError, match="line 42"):
        read_recording(path, indices=indices)


def test_fault_far_down_keeps_its_line(read):
    with pytest.raises(InputError, match="line 3002, column 'yq': 'x'"):
        read(HEADER + CLEAN * 1000 + "1,1,1,x\n" + CLEAN)


def test_missing_file_and_directory(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read_symbol_array(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a directory"):
        read_symbol_array(tmp_path)


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(text_table, "MAX_TEXT_BYTES", 10)
    with pytest.raises(InputError, match=f"takes {len(CLEAN)} bytes; the limit"):
        read(CLEAN)


def test_spaces_between_decimal_commas(read):
    assert_array_equal(read("0,0625 -0,75 1,5 2,5\n" * 2), [[0.0625 - 0.75j, 1.5 + 2.5j]] * 2)


# Whole numbers are left out: they can spell an index column, which is rightly dropped.
_coordinates = st.floats(-1e6, 1e6).filter(lambda value: value % 1)


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(
    rows=st.lists(st.tuples(*[_coordinates] * 4), min_size=2, max_size=8),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    form=st.sampled_from([None, "{}{:+}i", "({}{:+}j)"]),
    title=st.sampled_from(["", "Messung 7, größer\n", "# 1 2 3 4\n\n"]),
    has_header=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(tmp_path_factory, rows, marks, form, title, has_header, encoding, newline):
    delimiter, decimal = marks
    table = [[form.format(*r[:2]), form.format(*r[2:])] if form else map(str, r) for r in rows]
    header = [["x", "y"] if form else ["xi", "xq", "yi", "yq"]] * has_header
    body = "\n".join(delimiter.join(row).replace(".", decimal) for row in header + table)
    path = tmp_path_factory.getbasetemp() / "round_trip.txt"
    path.write_text(title + body, encoding, newline=newline)
    assert_array_equal(read_symbol_array(path), np.array(rows).view(complex))
