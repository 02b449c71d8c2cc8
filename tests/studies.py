"""Running the real workflow on tiny studies."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from copy import deepcopy
from pathlib import Path

import pandas as pd
import yaml
from support import ROOT

BIN = Path(sys.executable).parent
TINY = {
    "name": "tiny",
    "sweep": {"symbol_rate_gbd": 16, "spans": 1},
    "signals": [{"kind": "ccdm", "blocklength": [20, 40], "mapping": 4}],
    "model": {"window": 8, "memory": 8},
    "simulation": {"precision": 0.02, "launch_power_dbm": -10},
    "figures": {"only": "blocklength", "style": {"dpi": 50}},
}


def changed(config, **changes):
    """A copy with `section__key=value` set; a number in the path is a place in a list."""
    config = deepcopy(config)
    for path, value in changes.items():
        *parents, key = (int(step) if step.isdecimal() else step for step in path.split("__"))
        section = config
        for parent in parents:
            section = section[parent] if isinstance(parent, int) else section.setdefault(parent, {})
        section[key] = value
    return config


class Study:
    def __init__(self, folder, config=TINY):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.configure(config)

    def configure(self, config):
        self.config = config
        (self.folder / "config.yaml").write_text(yaml.safe_dump(config))

    def copy_to(self, folder):
        """As `cp -r` would, with every file's time reset."""
        shutil.copytree(self.folder, folder, copy_function=shutil.copy)
        return Study(folder, self.config)

    def with_checkout(self):
        for name in ("megn_lib", "scripts", "workflow"):
            shutil.copytree(ROOT / name, self.folder / name)
        for name in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / name, self.folder)
        return self

    def start(self, *flags, **popen):
        """Plain `snakemake` in a checkout, and `megn run` anywhere else."""
        in_checkout = (self.folder / "Snakefile").exists()
        command = (
            [BIN / "snakemake", "--cores", "2"] if in_checkout else [BIN / "megn", "run", "--"]
        )
        return subprocess.Popen(
            [*command, *flags],
            cwd=self.folder,
            env=os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **popen,
        )

    def attempt(self, *flags, **popen):
        with self.start(*flags, **popen) as process:
            self.output = process.communicate()[0]
        return process.returncode

    def run(self, *flags):
        """How many jobs of each rule ran, or with `-n` would run."""
        assert self.attempt(*flags, "--printshellcmds") == 0, self.output
        rules = Counter(re.findall(r"^(?:local)?rule (\w+):", self.output, re.MULTILINE))
        del rules["all"]
        return rules

    def path(self, name):
        return self.folder / "results" / self.config["name"] / name

    def table(self, name):
        return pd.read_parquet(self.path(f"tables/{name}.parquet"))

    def stored(self, stage):
        return sorted((self.folder / "results" / "_store" / stage).glob("*.parquet"))


def assert_same_tables(one, other):
    names = sorted(path.stem for path in one.path("tables").glob("*.parquet"))
    assert {"eta", "simulated", "comparison"} <= set(names)
    for name in names:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)
