"""The recipe of docs/reference/developing.md, followed on a copy of the sources."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT

EDITS = {
    "link/transceiver.py": ("class Transceiver:", "dac_snr_db"),
    "link/span.py": ("class Span:", "splice_loss_db"),
    "link/comb.py": ("class Placement:", "filter_loss_db"),
}
PHYSICS = {
    "link/transceiver.py": ("return 0.0 if", "return from_db(-(self.dac_snr_db or 99)) if"),
    "link/line.py": (
        "from_db(-span.extra_loss_db)",
        "from_db(-span.extra_loss_db - (span.splice_loss_db or 0))"
        " / np.array([from_db(slot.filter_loss_db or 0) for slot in self.slots])",
    ),
}
SWEEP = """
import sys
from pathlib import Path
sys.path.insert(0, str(Path("tests").absolute()))
from studies import Study
sweep = {"spans": 1, "symbol_rate_gbd": 16, "launch_power_dbm": -10}
sweep |= {"dac_snr_db": [None, 20], "splice_loss_db": [None, 20], "filter_loss_db": [None, 20]}
config = {"name": "new", "sweep": sweep, "simulation": False, "figures": {"only": []}}
Study(Path("study").absolute(), config).build()
"""


def test_a_new_parameter_of_each_kind_takes_one_file_besides_its_physics(tmp_path):
    for name in ("megn_lib", "scripts", "workflow", "config"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copytree(ROOT / "tests", tmp_path / "tests", ignore=shutil.ignore_patterns("test_*"))
    for file, (opening, name) in EDITS.items():
        before, after = (path := tmp_path / "megn_lib" / file).read_text().split(opening)
        flag = "--" + name.replace("_", "-")
        field = f'    {name}: float | None = parameter(None, "New", "New.", 0, 60, flag="{flag}")\n'
        path.write_text(before + opening + after.replace("\n    def ", f"{field}\n    def ", 1))
    for file, (old, new) in PHYSICS.items():
        (path := tmp_path / "megn_lib" / file).write_text(path.read_text().replace(old, new))

    def python(code, *words):
        return subprocess.check_output([sys.executable, "-c", code, *words], cwd=tmp_path)

    flags = "--spans 1 --symbol-rate 16 --launch-power -10 --json"
    flags += " --dac-snr-db 20 --splice-loss-db 20 --filter-loss-db 20"
    megn = "from megn_lib.cli.main import main; main()"
    predicted, simulated = (
        json.loads(python(megn, c, *flags.split())) for c in ("predict", "simulate")
    )
    python(SWEEP)
    eta = pd.read_parquet(tmp_path / "study/results/new/tables/eta.parquet")
    snrs_db = eta.query("model == 'effective'")["snr_db"]
    assert snrs_db.round(6).nunique() == 6  # the two losses act alike
    assert snrs_db.min() == pytest.approx(predicted["snr_db"]["effective"])
    assert simulated["snr_db"] == pytest.approx(snrs_db.min(), abs=0.01)
