"""Tiny studies: planned or built in this process, or run by the real workflow."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import chdir
from copy import deepcopy
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import yaml
from support import ROOT

from megn_lib.pipeline.session import prepare

BIN = Path(sys.executable).parent
TINY = {
    "name": "tiny",
    "sweep": {"symbol_rate_gbd": 16, "spans": 1},
    "signals": [{"kind": "ccdm", "blocklength": [20, 40], "mapping": 4}],
    "model": {"window": 8, "memory": 8},
    "simulation": {"precision": 0.02, "launch_power_dbm": -10},
    "figures": {"only": "blocklength", "style": {"dpi": 50}},
}
BARE = TINY | {
    "signals": [{"kind": "ccdm", "blocklength": 20}],
    "simulation": False,
    "figures": {"only": []},
}
"""As few jobs as a study can have."""
LAB = "gbd,osnr,ber\n16,8,0.05\n16,12,0.004\n16,30,1e-9\n20,9,0.05\n20,14,0.004\n20,30,1e-8\n"
"""A back-to-back table for two symbol rates."""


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

    def prepare(self):
        with chdir(self.folder):
            return prepare(self.config, Path("config.yaml"), locks=False)

    def to_do(self):
        """The jobs whose results are missing or outdated, told without Snakemake."""
        self.session = self.prepare()
        return [
            job
            for job in self.session.plan.jobs.values()
            if job.name in self.session.outdated
            or not all((self.folder / path).exists() for path in job.outputs.values())
        ]

    def build(self):
        """Run those jobs' scripts in this process, in a tenth of the time. Counts them by stage."""
        jobs = self.to_do()
        for job in jobs:
            self.execute(job)
        return Counter(job.stage for job in jobs)

    def execute(self, job):
        script = str(ROOT / "scripts" / f"{job.script}.py")
        allowance = ["--threads=1", "--megabytes=1000", "--minutes=1"]
        argv = [script, self.session.plan_path, job.name, *allowance]
        with chdir(self.folder), patch.object(sys, "argv", argv):
            runpy.run_path(script, run_name="__main__")

    def start(self, *flags, own=(), **popen):
        """Plain `snakemake` where there is a Snakefile, and `megn run` anywhere else."""
        command = [BIN / "megn", "run", *own, "--"]
        if (self.folder / "Snakefile").exists():
            command = [BIN / "snakemake", "--cores", "2"]
        return subprocess.Popen(
            [*command, *flags],
            cwd=self.folder,
            env=os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
            text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | popen,
        )

    def wait_for(self, pattern, process):
        while not any(self.folder.glob(pattern)):
            assert process.poll() is None, process.communicate()[0]
            time.sleep(0.02)

    def attempt(self, *flags, **popen):
        with self.start(*flags, **popen) as process:
            self.output = process.communicate()[0]
        return process.returncode

    def run(self, *flags):
        """How many jobs of each rule ran, or with `-n` would run."""
        assert self.attempt(*flags, own=["--verbose"]) == 0, self.output
        rules = Counter(re.findall(r"^(?:local)?rule (\w+):", self.output, re.MULTILINE))
        del rules["all"]
        return rules

    def path(self, name):
        return self.folder / "results" / self.config["name"] / name

    def table(self, name):
        return pd.read_parquet(self.path(f"tables/{name}.parquet"))

    def stored(self, stage):
        return sorted((self.folder / "results" / "_store" / stage).glob("*.parquet"))


def built(folder, config=TINY):
    study = Study(folder, config)
    study.build()
    return study


def assert_same_tables(one, other):
    names = sorted(path.stem for path in one.path("tables").glob("*.parquet"))
    assert "eta" in names
    assert names == sorted(path.stem for path in other.path("tables").glob("*.parquet"))
    for name in names:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)
