"""Tables of measured SNR against blocklength."""

import pytest

from megn_lib.errors import InputError
from megn_lib.readers.measurements import read_measurements

EXPECTED = [[10, 15.25, 0.05], [1000, 15.125, 0.1], [10000, 14.5, 0.2]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        path = tmp_path / "snr.csv"
        path.write_text(text)
        return read_measurements(path).tolist()

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "10000,14.5,0.2\n10,15.25,0.05\n1000,15.125,0.1\n",
        "snr_std,SNR (dB),N\n0.05,15.25,10\n0.1,15.125,1e3\n0.2,14.5,10000.0\n",
        "SNR (dB) Block length error [dB]\n15.25 10 0.05\n15.125 1000 0.1\n14.5 10000 0.2\n",
        "SNR versus N\n10 15.25 0.05\n1000 15.125 0.1\n10000 14.5 0.2\n",
        "Länge;SNR;Fehler\n10;15,25;0,05\n1.000;15,125;0,1\n10.000;14,5;0,2\n",
        '10,15.25,0.05\n"1,000",15.125,0.1\n"10,000",14.5,0.2\n',
        "10;15,25;0,05\n1 000;15,125;0,1\n10'000;14,5;0,2\n",
        "10.000 15.250 0.050\n1000.000 15.125 0.100\n10000.000 14.500 0.200\n",
        ",N,snr,err\n0,10,15.25,0.05\n1,1000,15.125,0.1\n2,10000,14.5,0.2\n",
        "1,10,15.25,0.05\n2,1000,15.125,0.1\n3,10000,14.5,0.2\n",
        "N,snr,err,note\n10,15.25,0.05,\n1000,15.125,0.1,run 2\n10000,14.5,0.2,\n",
    ],
)
def test_every_spelling_gives_the_same_table(read, text):
    assert read(text) == EXPECTED


def test_error_is_zero_when_absent(read):
    assert read("N,SNR\n64,15.5\n") == [[64, 15.5, 0]]
    assert read("0,64,15.5\n1,8,16\n") == [[8, 16, 0], [64, 15.5, 0]]


def test_consecutive_blocklengths_are_no_index(read):
    assert read("1,16.5,0.1\n2,16,0.1\n3,15,0.1\n") == [[1, 16.5, 0.1], [2, 16, 0.1], [3, 15, 0.1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("100,15.5\n1.000,15.1\n", "line 2, column 1: '1.000' may have a thousands separator"),
        ("100;15,5\n10,000;15,1\n", "'10,000' may have a thousands"),
        ("100;15\n10.000;14\n", "'10.000' may have a thousands"),
        ("100,15.5\n200,15.3\n10,000,15.1\n", "line 3"),
        ("1,000,15.5\n10,000,15.1\n", "'1,000' may be one number or two"),
        ("1 000 15.5\n10 000 15.1\n", "'1 000' may be one number or two"),
        ("N,snr,err\n1,000,15.5\n10,000,15.1\n", "line 2, column 'snr': '000'"),
        ("1,500,15.5\n2,500,15.1\n", "first column counts|from -100 to 100 dB"),
        ("10,15.5\n10,15.1\n", "line 2, column 1: '10' repeats"),
        ("10.5,15.5\n", "is no blocklength"),
        ("-4,15.5\n", "is no blocklength"),
        ("10,15.5,-0.1\n", "from 0 to 100 dB"),
        ("10,15.5,0.1\n20,15.5,nan\n", "line 2, column 3: found nan"),
        ("1,10,15.5\n2,20,15.1\n3,40,14.9\n", "may be an index"),
        ("N,snr_x,snr_y\n10,15.5,15.4\n", "could be the SNR"),
        ("N,snr,power\n10,15.5,2\n", "cannot tell whether column 'power'"),
        ("N,SNR (linear)\n10,35.5\n", "not in dB"),
        ("10\n20\n", "expected are the blocklength"),
    ],
)
def test_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=rf"snr\.csv: .*({message})"):
        read(text)
