"""Tables with named columns."""

import pytest
from savers import save_parquet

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


def test_a_parquet_column_without_a_name_has_its_number(tmp_path):
    save_parquet(file := tmp_path / "lab.parquet", {"": [0, 1], "ber": [0.01, None]})
    assert table_cells(file) == {"1": ["0", "1"], "ber": ["0.01", "None"]}
