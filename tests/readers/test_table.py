"""Tables with named columns."""

import pytest

from megn_lib.readers.table import table_cells


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("launch_power_dbm,ber\ndBm,-", ["launch_power_dbm", "ber"]),
        ("Launch power,Q\n[dBm],[dB]", ["Launch power", "Q"]),
        ("Monday,run\npower,ber", ["power", "ber"]),
    ],
)
def test_a_row_of_units_is_no_header(tmp_path, header, names):
    (file := tmp_path / "lab.csv").write_text(f"{header}\n-2.5,0.01\n0.5,0.002\n")
    assert table_cells(file) == dict(zip(names, [["-2.5", "0.5"], ["0.01", "0.002"]], strict=True))
