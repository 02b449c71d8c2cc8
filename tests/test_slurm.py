"""`make test-slurm` runs this beside a real Slurm of one node with two cores."""

import re
import shlex
import subprocess
import time

import pytest
from studies import BARE, Study, assert_same_tables, built, changed
from support import ROOT

# Four kernel jobs, which as one group would ask for more cores than the node has.
CONFIG = changed(
    BARE,
    sweep={"symbol_rate_gbd": [16, 18], "spans": [1, 2]},
    simulation={"precision": 0.05, "launch_power_dbm": -10},
)
ON_NODES = ("kernels", "cross_kernels", "estimates", "simulations")


def documented_flags():
    manual = (ROOT / "docs/reference/workflow.md").read_text()
    return shlex.split(re.search(r"^megn run -- (--profile slurm.*)$", manual, re.MULTILINE)[1])


def queue(state, columns):
    listing = ["squeue", f"--states={state}", "--noheader", f"--format={columns}"]
    return sorted(subprocess.check_output(listing, text=True).splitlines())


@pytest.mark.slurm
def test_the_documented_command_gives_a_laptops_tables_though_the_config_is_edited(tmp_path):
    cluster = Study(tmp_path / "cluster", CONFIG)
    with cluster.start(*documented_flags()) as process:
        try:
            cluster.wait_for("results/tiny/.plan", process)
            cluster.configure(changed(CONFIG, link__span__gamma_per_w_km=2))
            local = built(tmp_path / "local", CONFIG)
            output = process.communicate(timeout=400)[0]
        finally:
            process.terminate()
    assert process.returncode == 0, output
    assert_same_tables(local, cluster)

    submitted = [job for job in local.session.plan.jobs.values() if job.stage in ON_NODES]
    assert sum(job.stage == "kernels" for job in submitted) >= 4
    assert queue("COMPLETED", "%C %m %l") == sorted(
        f"1 {job.mem_mb(1)}M {job.runtime_minutes(1)}:00" for job in submitted
    )


@pytest.mark.slurm
def test_killing_megn_run_cancels_its_jobs(tmp_path):
    study = Study(tmp_path, changed(BARE, simulation={"precision": 0.0003}))
    with study.start(*documented_flags(), "--until", "simulations") as process:
        try:
            study.wait_for("results/_store/logs/simulations/*.log", process)
            (running,) = queue("RUNNING", "%i")
        finally:
            process.terminate()
        process.communicate(timeout=100)
    for _ in range(100):
        if running in queue("CANCELLED", "%i"):
            return
        time.sleep(0.3)
    pytest.fail("the simulation runs on")
