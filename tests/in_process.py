"""Running a study's jobs in this process, which spares Snakemake and a start for each job."""

import runpy
import sys
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from support import ROOT

from megn_lib.study.config.load import load_config
from megn_lib.study.planning.study import plan_study

RESULT_STAGES = {"tables", "memory", "comparison", "experiment"}


def planned(folder, text, encoding="utf-8"):
    path = Path(folder, "my study.yaml")
    path.write_text(text, encoding)
    return plan_study(load_config(path), path)


def tables_of(folder, text):
    """The tables of results by name. Figures and the report are left out."""
    plan = planned(folder, text)
    with chdir(folder):
        saved = plan.save()
        for job in plan.jobs.values():
            is_stored = all(Path(path).exists() for path in job.outputs.values())
            if job.stage in RESULT_STAGES or not (job.is_published or is_stored):
                script = str(ROOT / "scripts" / f"{job.script}.py")
                allowance = ["--threads=1", "--megabytes=1000", "--minutes=1"]
                with patch.object(sys, "argv", [script, str(saved), job.name, *allowance]):
                    runpy.run_path(script, run_name="__main__")
        return {p.stem: pd.read_parquet(p) for p in Path(plan.folder).glob("tables/*.parquet")}
