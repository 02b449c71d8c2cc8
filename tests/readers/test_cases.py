"""Files that once gave a wrong number or no way on, through the command, to the right value."""

import json
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.io import savemat

from megn_lib import Constellation, read_constellation, read_symbols
from megn_lib.cli.main import main

RNG = np.random.default_rng(0)
SENT = Constellation.qam(16).sample(4096, RNG)
NOISE = RNG.normal(size=(4096, 4)).view(complex) * np.sqrt(0.05)
INDICES = RNG.integers(4, size=(4096, 2))
QPSK = np.exp(1j * np.pi * (INDICES / 2 + 0.25))
QAM64 = np.add.outer(np.arange(-7, 8, 2), 1j * np.arange(-7, 8, 2)).ravel()
BOLTZMANN = np.exp(-0.04 * np.abs(QAM64) ** 2) / np.exp(-0.04 * np.abs(QAM64) ** 2).sum()


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(flags, command="predict"):
    arguments = [command, "--spans", "2", "--json", *flags.split()]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def answer(flags, command="predict"):
    result = run(flags, command)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def eta(flags):
    return answer(flags)["eta"]["refined"]


def refusal(flags):
    """The same from both commands."""
    predicted, simulated = run(flags), run(f"{flags} --launch-power -10", "simulate")
    assert predicted.exit_code == simulated.exit_code == 2
    assert predicted.stderr == simulated.stderr
    return " ".join(predicted.stderr.split())


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    np.save(path := tmp_path_factory.mktemp("plain") / "sent.npy", SENT)
    return answer(f"--symbols {path}")


def test_probabilities_under_any_name():
    savemat("shaped.mat", {"X": QAM64, "p_MB": BOLTZMANN})
    result = answer("--constellation shaped.mat")
    assert result["eta"]["refined"] == pytest.approx(323.18, abs=0.005)
    assert "probabilities from p_MB" in result["inputs"]["signal"]


def test_probabilities_to_four_decimals():
    np.savetxt("p.csv", np.c_[QAM64.real, QAM64.imag, BOLTZMANN], "%.4f", ",")
    result = answer("--constellation p.csv")
    savemat("exact.mat", {"c": QAM64, "p": BOLTZMANN.round(4) / 1.0004})
    assert result["eta"]["refined"] == pytest.approx(eta("--constellation exact.mat"))
    assert "sum of 1.0004" in result["inputs"]["signal"]


def test_labels_are_no_probabilities():
    labels = np.arange(64) ^ (np.arange(64) >> 1)
    pd.DataFrame({"symbol": labels, "I": QAM64.real, "Q": QAM64.imag}).to_csv("c.csv", index=False)
    assert eta("--constellation c.csv") == pytest.approx(240.78, abs=0.005)


def test_a_workbook():
    points = Constellation.qam(16).points[:, 0]
    pd.DataFrame({"I": points.real, "Q": points.imag}).to_excel("qam16.xlsx", index=False)
    assert eta("--constellation qam16.xlsx") == pytest.approx(eta("--modulation 16qam"))


def test_indices_beside_received_symbols():
    savemat("lab.mat", {"tx": INDICES.astype(float), "rx": QPSK + NOISE})
    message = refusal("--symbols lab.mat")
    assert "tx (4096, 2) holds indices" in message
    assert "rx (4096, 2) is on no constellation's points, so it looks received" in message
    np.save("true.npy", QPSK)
    true = answer("--symbols true.npy")
    # The name numbers the points in another order, which makes another draw of the same signal.
    named = eta("--symbols lab.mat --modulation qpsk")
    assert named == pytest.approx(true["eta"]["refined"], abs=4 * true["standard_error"]["refined"])
    assert "received" in " ".join(answer("--symbols lab.mat --variable rx")["warnings"])


def test_indices(plain):
    points, indices = np.unique(SENT, return_inverse=True)
    np.save("indices.npy", indices.reshape(-1, 2) + 1)
    np.save("points.npy", points)
    assert "indices, not symbols" in refusal("--symbols indices.npy")
    assert answer("--symbols indices.npy --constellation points.npy")["eta"] == pytest.approx(
        plain["eta"]
    )
    assert (
        "numbered from 1" in answer("--symbols indices.npy --modulation 16qam")["inputs"]["signal"]
    )


def test_transmitted_and_received_columns():
    pair = np.c_[SENT[:, 0], (SENT + NOISE)[:, 0]]
    pd.DataFrame(pair, columns=["transmitted", "received"]).to_csv("pair.csv", index=False)
    assert "(transmitted, received)" in (message := refusal("--symbols pair.csv"))
    assert "--variable 'transmitted'" in message
    np.save("pair.npy", pair)
    assert "the second is a noisy copy" in refusal("--symbols pair.npy")
    assert eta("--symbols pair.csv --variable transmitted") == pytest.approx(
        eta("--symbols pair.npy --variable [:,0]")
    )


@pytest.mark.parametrize(
    ("values", "note"),
    [
        (np.kron(SENT, [[1], [0]]), "2 samples per symbol"),
        (np.repeat(SENT, 2, axis=0), "2 samples per symbol"),
        (np.tile(SENT, (32, 1)), "repeats every 4,096"),
        (np.pad(SENT, ((0, 2000), (0, 0))), "2,000 trailing zeros"),
    ],
    ids=["stuffed", "held", "repeated", "padded"],
)
def test_the_answer_and_its_error_are_those_of_the_symbols(plain, values, note):
    np.save("values.npy", values)
    result = answer("--symbols values.npy")
    assert result["eta"] == pytest.approx(plain["eta"])
    assert result["standard_error"] == pytest.approx(plain["standard_error"], rel=1e-4)
    assert note in result["inputs"]["signal"]
    assert note in " ".join(result["warnings"])


def test_the_simulator_gets_the_same_symbols():
    np.save("sent.npy", SENT)
    np.save("held.npy", np.repeat(SENT, 2, axis=0))
    sent, held = (
        answer(f"--symbols {n}.npy --launch-power -10", "simulate") for n in ("sent", "held")
    )
    assert held["eta"] == pytest.approx(sent["eta"], rel=1e-4)


def test_booleans():
    savemat("bits.mat", {"bits": SENT.view(float) > 0}, do_compression=True)
    assert "bits or booleans" in refusal("--symbols bits.mat")


def test_mat_v4_and_an_open_hdf5_file(plain):
    savemat("v4.mat", {"tx": SENT}, format="4")
    assert answer("--symbols v4.mat")["eta"] == plain["eta"]
    with h5py.File("open.h5", "w") as notebook:
        notebook["tx"] = SENT
        notebook.flush()
        assert answer("--symbols open.h5")["eta"] == plain["eta"]


@pytest.mark.parametrize(
    ("values", "part"),
    [(np.dstack([SENT, QPSK, NOISE]), "[:,:,0]"), (np.c_[SENT, SENT + NOISE], "[:,0:2]")],
)
def test_one_signal_of_several(plain, values, part):
    np.save("several.npy", values)
    assert f"--variable '{part}'" in refusal("--symbols several.npy")
    assert answer(f"--symbols several.npy --variable {part}")["eta"] == plain["eta"]


@pytest.mark.parametrize("cell", ["XFD1", "A1048576", "XFD1048576"])
def test_a_far_cell_that_is_only_coloured_is_no_data(cell):
    book = openpyxl.Workbook()
    for row in [("I", "Q"), *((i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3))]:
        book.active.append(row)
    book.active[cell].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book.save("far.xlsx")
    assert len(read_constellation("far.xlsx").points) == 16


def test_a_virtual_dataset_gives_its_sources_symbols():
    symbols = Constellation.qam(16).sample(4096, np.random.default_rng(0))
    with h5py.File("source.h5", "w") as file:
        file["tx"] = symbols
    layout = h5py.VirtualLayout(symbols.shape, symbols.dtype)
    layout[:] = h5py.VirtualSource("source.h5", "tx", symbols.shape)
    with h5py.File("virtual.h5", "w") as file:
        file.create_virtual_dataset("tx", layout)
    assert (read_symbols("virtual.h5").values == read_symbols("source.h5").values).all()


@pytest.mark.parametrize(
    "body",
    [
        "# type: complex matrix\n# rows: 4\n# columns: 1\n (1,1)\n (1,-1)\n (-1,1)\n (-1,-1)\n",
        "# type: matrix\n# rows: 4\n# columns: 2\n 1 1\n 1 -1\n -1 1\n -1 -1\n",
        "# type: int8 matrix\n# ndims: 2\n 4 2\n1\n1\n-1\n-1\n1\n-1\n1\n-1\n",
    ],
)
def test_octaves_text(body):
    other = "\n\n# name: fs\n# type: scalar\n64\n"
    Path("qpsk.mat").write_text(f"# Created by Octave 8\n# name: points\n{body}{other}")
    points = read_constellation("qpsk.mat").points[:, 0]
    assert points * 2**0.5 == pytest.approx([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
