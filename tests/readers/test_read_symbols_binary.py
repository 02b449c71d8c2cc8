"""Binary files of symbols. None has an extension: the format shows in the first bytes."""

import pickle
import subprocess
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from savers import save_npy, save_npz, save_parquet, save_v4, save_v6, save_v7, save_v73, save_xlsx

from megn_lib.errors import InputError
from megn_lib.loading import read_symbols
from megn_lib.readers import files, limits, matlab
from megn_lib.readers.forecast import forecast_symbols_megabytes
from megn_lib.readers.symbols import read_recording

REAL = np.random.default_rng(1).choice([-3.0, -1.0, 1.0, 3.0], (300, 4))
SYMBOLS = REAL.view(complex)
X, Y = SYMBOLS.T
QUADRATURES = dict(zip(["xi", "xq", "yi", "yq"], REAL.T, strict=True))
CLUTTER = {
    "fs": 64e9,
    "note": "run 3",
    "b": (REAL > 0).astype(float),
    "mask": REAL > 0,
    "t": np.arange(300) / 32e9,
    "w": np.hanning(31) * (1 + 1j),
    "eq_taps": np.hanning(513) * (1 + 1j),
    "plot_x": np.arange(300.0),
    "plot_y": REAL[:, 0],
    "image": -np.ones((20, 20)),
    "nothing": np.zeros((0, 0)),
}


def read_symbol_array(path, variable=None):
    return read_recording(path, variable).values


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture"


@pytest.fixture(params=[save_npz, save_v6, save_v7, save_v73])
def save(request):
    return request.param


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (SYMBOLS, SYMBOLS),
        (SYMBOLS.T.astype("c8"), SYMBOLS),
        (REAL.astype(">i2"), SYMBOLS),
        (REAL.T.astype("i1"), SYMBOLS),
        (SYMBOLS[None], SYMBOLS),
        (np.c_[np.arange(300), REAL], SYMBOLS),
        (np.c_[np.arange(1, 301), SYMBOLS], SYMBOLS),
        (np.rec.fromarrays([Y, X], names="y,x"), SYMBOLS),
        (X, X[:, None]),
        (X[None], X[:, None]),
        (X[:, None], X[:, None]),
        (REAL[:, :2], X[:, None]),
        (np.c_[np.arange(300), X], X[:, None]),
    ],
)
def test_array_layouts(path, array, expected):
    save_npy(path, array)
    symbols = read_symbol_array(path)
    assert symbols.dtype == np.complex128
    assert_array_equal(symbols, expected)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": SYMBOLS},
        {"data": REAL.T},
        {"tx_y": Y, "tx_x": X},
        {"V": Y, "H": X},
        {"pol2": Y, "pol1": X},
        {"symX": REAL[:, :2], "symY": REAL[:, 2:]},
        dict(reversed(QUADRATURES.items())),
    ],
    ids=lambda variables: ",".join(variables),
)
def test_only_plausible_variable_is_taken(path, save, variables):
    save(path, CLUTTER | variables)
    assert_array_equal(read_symbol_array(path), SYMBOLS)


@pytest.mark.parametrize("save", [save_v7, save_v73])
def test_structs(path, save):
    save(path, {"run": {"fs": 1.0, "tx": {"x": X, "y": Y}}})
    assert_array_equal(read_symbol_array(path), SYMBOLS)
    assert_array_equal(read_symbol_array(path, "run.tx.y,tx.x"), SYMBOLS[:, ::-1])


def test_cells(path):
    cells = np.empty(2, dtype=object)
    cells[:] = X, Y
    save_v7(path, {"pols": cells})
    assert_array_equal(read_symbol_array(path, "pols{1},pols{2}"), SYMBOLS)
    with h5py.File(path, "w") as file:
        parts = [file.create_dataset(f"#refs#/{i}", data=v).ref for i, v in enumerate(cells)]
        file.create_dataset("pols", data=[parts], dtype=h5py.ref_dtype)
    assert_array_equal(read_symbol_array(path, "pols{1},pols{2}"), SYMBOLS)


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("version", ["earliest", "latest"])
def test_hdf5_file_that_is_held_open(path, mode, version):
    with h5py.File(path, "w", libver=version) as file:
        file["tx"] = SYMBOLS
    with h5py.File(path, mode, libver=version):
        assert_array_equal(read_symbol_array(path), SYMBOLS)


def test_hdf5_file_that_another_process_holds_open(path):
    save_v73(path, {"tx": SYMBOLS})
    script = "import sys, h5py; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as holder:
        assert holder.stdout.readline()
        assert_array_equal(read_symbol_array(path), SYMBOLS)
        holder.communicate(b"\n")


def test_workbook(path):
    rows = [["Run 3, 64 GBd"], [], [None, "yi", "yq", "xi", "xq"]]
    rows += [[None, *row] for row in REAL[:, [2, 3, 0, 1]]]
    save_xlsx(path, {"Notes": [["by", "A. N. Other", 2024]], "Tx": rows, "Blank": []})
    found = read_recording(path)
    assert_array_equal(found.values, SYMBOLS)
    assert found.origin.startswith("capture, sheet 'Tx': 300 rows")
    assert found.origin.endswith("(not used: sheet 'Notes')")

    save_xlsx(path, {"Rx": (2 * REAL).tolist(), "Tx": rows})
    with pytest.raises(InputError, match=r"several sheets hold numbers: Rx, Tx.*--variable"):
        read_symbol_array(path)
    assert_array_equal(read_symbol_array(path, "Rx"), 2 * SYMBOLS)
    assert_array_equal(read_symbol_array(path, "Tx,yi,yq"), Y[:, None])


@pytest.mark.parametrize(
    ("array", "suggested"),
    [
        (np.dstack([SYMBOLS, 2 * SYMBOLS, 3 * SYMBOLS]), "a[:,:,0]"),
        (np.array([SYMBOLS.T] * 5), "a[0,:,:]"),
        (np.c_[SYMBOLS, 2 * SYMBOLS], "a[:,0:2]"),
        (np.tile(SYMBOLS.T, (40, 1)), "a[0:2,:]"),
        (np.c_[REAL, 2 * REAL], "a[:,0:4]"),
    ],
)
def test_a_refusal_shows_how_to_pick_one_signal(path, save, array, suggested):
    save(path, {"a": array})
    with pytest.raises(InputError) as refusal:
        read_symbol_array(path)
    assert f"--variable '{suggested}'" in str(refusal.value)
    assert_array_equal(read_symbol_array(path, suggested), SYMBOLS)


@pytest.mark.parametrize("variable", ["[:,9]", "[:,:,:]", "[::0]", "[1:2:3:4]", "[-]", "[5:5]"])
def test_bad_subscripts(path, variable):
    save_npy(path, SYMBOLS)
    with pytest.raises(InputError, match=r"cannot take|is empty"):
        read_symbol_array(path, variable)
    np.savetxt(path, REAL)
    with pytest.raises(InputError, match="cannot take"):
        read_symbol_array(path, variable)


def test_subscripts_of_a_table(path):
    np.savetxt(path, np.c_[2 * REAL, REAL])
    assert_array_equal(read_symbol_array(path, "[:,4:]"), SYMBOLS)
    assert_array_equal(read_symbol_array(path, "[10:, 6], [10:, -1]"), Y[10:, None])


def test_what_was_passed_over_is_named(path):
    save_npz(path, {"tx": SYMBOLS, "wdm": np.dstack([SYMBOLS] * 3), "t": np.arange(300), "sps": 2})
    found = read_recording(path)
    assert found.origin.endswith("(not used: wdm (300, 2, 3), t (300,), sps)")
    assert [note.split(", but")[0] for note in found.notes] == [
        "capture also holds wdm (300, 2, 3)"
    ]
    assert not read_recording(path, "tx").notes


INDICES = (REAL[:, :2] + 3) / 2


@pytest.mark.parametrize(
    ("save", "variables"),
    [
        (save_v7, {"tx": INDICES, "rx": SYMBOLS, "bits": REAL > 0}),
        (save_npz, {"idx_y": INDICES[:, 1], "idx_x": INDICES[:, 0], "rx": SYMBOLS}),
        (save_npz, {"both": np.c_[INDICES, SYMBOLS]}),
        (save_parquet, {"idx_x": INDICES[:, 0], "idx_y": INDICES[:, 1], **QUADRATURES}),
    ],
)
def test_indices_and_symbols_are_told_apart(path, save, variables):
    save(path, variables)
    assert_array_equal(read_recording(path, indices=True).values, INDICES)
    found = read_recording(path)
    assert_array_equal(found.values, SYMBOLS)
    assert found.indices_beside


def test_several_candidates_are_listed(path, save):
    save(path, {"rx": 2 * SYMBOLS, "tx": SYMBOLS, "fs": 1.0})
    with pytest.raises(InputError, match=r"rx \(300, 2\); tx \(300, 2\).*`--variable`"):
        read_symbol_array(path)
    assert_array_equal(read_symbol_array(path, "tx"), SYMBOLS)
    with pytest.raises(InputError, match=r"named 'sent'; it has .*tx \(300, 2\)"):
        read_symbol_array(path, "sent")


def test_short_symbols_do_not_lose_to_a_long_waveform(path):
    save_npz(path, {"symbols": SYMBOLS[:100], "field": SYMBOLS})
    with pytest.raises(InputError, match="several variables"):
        read_symbol_array(path)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"fs": 1.0, "t": np.arange(9), "b": REAL > 0}, "no variable looks like the symbols"),
        ({"x": X, "y": Y[1:]}, "lengths differ: x has 300, y has 299"),
        ({"x": X, "y": Y.real}, "1 complex and 1 real"),
        ({"a": np.r_[REAL, [[1, np.nan, 1, 1]]], "fs": 1}, "row 301 of a, column 2: found nan"),
        ({"a": REAL[:, :3]}, "3 real columns"),
        ({"a": np.ones((99, 99))}, r"a \(99, 99\) is neither"),
        ({"a": np.ones((0, 2))}, "is empty"),
        ({"a": np.array([{}])}, "nothing is ever unpickled"),
    ],
)
def test_fault_is_named(path, variables, message):
    save_npz(path, variables)
    with pytest.raises(InputError, match=f"capture: .*{message}"):
        read_symbol_array(path)


def test_parquet(path):
    pd.DataFrame(QUADRATURES, index=np.arange(300) ** 2 % 7).iloc[:, ::-1].to_parquet(path)
    assert_array_equal(read_symbol_array(path), SYMBOLS)
    assert_array_equal(read_symbol_array(path, "yi,yq"), Y[:, None])
    x = [{"real": symbol.real, "imag": symbol.imag} for symbol in X]
    save_parquet(path, {"x": x, "note": ["a"] * 300})
    assert_array_equal(read_symbol_array(path), X[:, None])
    save_parquet(path, {"x": X.astype(str), "y": Y.astype(str)})
    assert_array_equal(read_symbol_array(path), SYMBOLS)
    save_parquet(path, {"i": [1, None], "q": [1, 3]})
    with pytest.raises(InputError, match="row 2 of column 'i'"):
        read_symbol_array(path)


@pytest.mark.parametrize("kept", [0.02, 0.45, 0.95])
@pytest.mark.parametrize(
    "save", [save_npy, save_npz, save_v4, save_v6, save_v7, save_v73, save_parquet]
)
def test_truncated_file(path, save, kept):
    save(path, SYMBOLS if save is save_npy else QUADRATURES)
    data = path.read_bytes()
    path.write_bytes(data[: max(20, int(kept * len(data)))])
    with pytest.raises(InputError, match=r"capture: .*corrupt or truncated"):
        read_symbol_array(path)


@pytest.mark.parametrize(
    ("offset", "byte"), [(176, 200), (145, 0x08)], ids=["type", "complex flag"]
)
def test_damaged_tag_does_not_reach_scipy(path, offset, byte):
    save_v6(path, QUADRATURES)
    data = bytearray(path.read_bytes())
    data[offset] = byte
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"corrupt or truncated \(bad"):
        read_symbol_array(path)


def test_other_binary_formats_are_named(path):
    path.write_bytes(pickle.dumps(SYMBOLS))
    with pytest.raises(InputError, match="a pickle"):
        read_symbol_array(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="spreadsheet"):
        read_symbol_array(path)


def test_declared_length_is_refused_unloaded(path):
    with path.open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**11, 2)}
        np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(InputError, match="limit is 100,000,000 symbols"):
        read_symbol_array(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("a", (10**11, 2), complex, chunks=(1000, 2))
    with pytest.raises(InputError, match="limit is 100,000,000 symbols"):
        read_symbol_array(path)


@pytest.mark.parametrize("save", [save_npz, save_v4, save_v6, save_v7, save_v73, save_parquet])
def test_length_limit(path, save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SYMBOLS", 299)
    save(path, QUADRATURES)
    with pytest.raises(InputError, match="300 entries; the limit is 299"):
        read_symbol_array(path)
    with pytest.raises(InputError, match="300 entries; the limit is 299"):
        forecast_symbols_megabytes(path)


@pytest.mark.parametrize("save", [save_npz, save_v4, save_v7, save_v73, save_parquet])
@pytest.mark.parametrize("kind", ["f8", "i2"])
def test_forecast_bounds_the_memory_of_reading(path, save, kind):
    levels = np.random.default_rng(0).choice([-3, -1, 1, 3], (4, 100_000)).astype(kind)
    save(path, dict(zip(QUADRATURES, levels, strict=True)))
    forecast = forecast_symbols_megabytes(path)
    tracemalloc.start()
    read_symbols(path)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    assert peak < forecast + 10 < 3 * peak


@pytest.mark.parametrize(("kind", "rows"), [("<c16", 130_000_000), ("|i1", 1_000_000_000)])
def test_a_4_gb_file_is_refused_from_its_header(path, kind, rows):
    with path.open("wb") as stream:
        header = {"descr": kind, "fortran_order": False, "shape": (rows, 2)}
        np.lib.format.write_array_header_1_0(stream, header)
        stream.truncate(2 * rows * np.dtype(kind).itemsize)  # sparse: it takes no space
    with pytest.raises(InputError, match="the limit is"):
        forecast_symbols_megabytes(path)


@pytest.mark.parametrize(("save", "module"), [(save_npz, files), (save_v7, matlab)])
def test_limit_on_decompressed_size(path, save, module, monkeypatch):
    monkeypatch.setattr(module, "MAX_BINARY_BYTES", 5000)
    save(path, {"a": REAL})
    with pytest.raises(InputError, match="the decompressed file takes"):
        read_symbol_array(path)


def test_format_libraries_are_imported_on_demand(path):
    save_npy(path, SYMBOLS)
    script = (
        "import sys; from megn_lib.readers.symbols import read_recording as read;"
        "read(sys.argv[1]); "
        "assert not {'h5py', 'openpyxl', 'pandas', 'pyarrow', 'scipy.io'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
