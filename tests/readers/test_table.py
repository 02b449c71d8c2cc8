"""Tables with named columns."""

import numpy as np
import pytest
from savers import save_parquet

from megn_lib import InputError, read_back_to_back, read_modes
from megn_lib.fitting.measured import read_measured
from megn_lib.readers.table import table_cells


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("launch_power_dbm,ber\ndBm,-", ["launch_power_dbm", "ber"]),
        ("Launch power,Q\n[dBm],[dB]", ["Launch power", "Q"]),
        ("launch_power_dbm,ber\ndBm,%", ["launch_power_dbm", "ber %"]),
        ("Monday,run\npower,ber", ["power", "ber"]),
    ],
)
def test_a_row_of_units_is_no_header(tmp_path, header, names):
    (file := tmp_path / "lab.csv").write_text(f"{header}\n-2.5,0.01\n0.5,0.002\n")
    assert table_cells(file) == dict(zip(names, [["-2.5", "0.5"], ["0.01", "0.002"]], strict=True))


def test_a_parquet_column_without_a_name_has_its_number(tmp_path):
    save_parquet(file := tmp_path / "lab.parquet", {"": [0, 1], "ber": [0.01, None]})
    assert table_cells(file) == {"1": ["0", "1"], "ber": ["0.01", "None"]}


def test_a_fit_takes_a_ber_in_per_cent():
    measured = read_measured({"launch_power_dbm": [0, 1], "BER (%)": [0.4, 0.1]})
    assert measured.values == pytest.approx([4e-3, 1e-3])


@pytest.mark.parametrize(
    ("header", "low", "high"),
    [
        ("Q\ndB,linear", 2, 3),
        ("BER\n[dB],[%]", 2.275, 0.135),
        ("Q_lin", 2, 3),
        ("Q^2 (linear)", 4, 9),
        ("Q² lin", 4, 9),
        ("Q_lin_dB", 6.0206, 9.5424),
    ],
)
def test_a_back_to_back_table_is_in_the_unit_of_its_header(tmp_path, header, low, high):
    """The normal law's tails beyond 2 and 3 standard deviations."""
    (file := tmp_path / "lab.csv").write_text(f"OSNR,{header}\n12,{low}\n15,{high}\n", "utf-8")
    assert dict(read_back_to_back(file)) == pytest.approx({12: 0.02275, 15: 0.00135}, rel=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("osnr_linear,ber\n16,0.02\n32,0.001", "must give the OSNR in dB in 0.1 nm"),
        ("OSNR (dB/nm),ber\n6,0.02\n9,0.001", "must give the OSNR in dB in 0.1 nm"),
        ("OSNR,post-FEC BER\n16,1e-5\n17,1e-9", "ahead of the FEC"),
        ("GBd,OSNR,BER\n32,16,0.02\n,18,0.005\n32,20,0.001", "row 2 has no symbol rate"),
    ],
)
def test_a_back_to_back_table_that_means_something_else_is_refused(tmp_path, table, message):
    (file := tmp_path / "lab.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        read_back_to_back(file, 32)


def test_the_ber_behind_the_fec_is_passed_over(tmp_path):
    (file := tmp_path / "lab.csv").write_text(
        "OSNR (dB/0.1nm),post-FEC BER,BER\n16,0,0.02\n20,0,1e-3"
    )
    assert dict(read_back_to_back(file)) == {16: 0.02, 20: 1e-3}


def test_two_numberings_of_the_channels_must_agree():
    table = {"channel": [0, 1], "snr_db": [15, 16]}
    assert read_measured(table | {"channel_number": [1, 2]}).settings == {"channel": [0, 1]}
    with pytest.raises(InputError, match="they disagree"):
        read_measured(table | {"channel_number": [2, 3]})


def test_all_files_of_a_modes_signal_lie_beside_it(tmp_path):
    np.save(tmp_path / "points.npy", [1, 1j, -1, -1j])
    np.save(tmp_path / "sent.npy", np.random.default_rng(0).integers(4, size=(4096, 2)))
    signal = "{kind: symbols, path: sent.npy, constellation: points.npy}"
    (file := tmp_path / "modes.yaml").write_text(f"slow: {{signal: {signal}}}")
    assert read_modes(file)["slow"].recipe.constellation == str(tmp_path / "points.npy")


@pytest.mark.parametrize(("keys", "named"), [("qam", "'order'"), ("qpsk, ordr: 4", "'ordr'")])
def test_a_key_that_a_modes_signal_lacks_or_does_not_know_is_named(tmp_path, keys, named):
    (file := tmp_path / "modes.yaml").write_text(f"slow: {{signal: {{kind: {keys}}}}}")
    with pytest.raises(InputError, match=f"slow: signal: .*{named}"):
        read_modes(file)
