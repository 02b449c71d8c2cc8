"""`make test-slurm` runs this beside a real one-node Slurm."""

import subprocess
import time

import pytest
from studies import TINY, Study, assert_same_tables, changed

CONFIG = changed(TINY, sweep__spans=[1, 2], figures__only=[])


@pytest.mark.slurm
def test_a_cluster_gives_the_same_tables_though_the_config_is_edited_meanwhile(tmp_path):
    local, cluster = Study(tmp_path / "local", CONFIG), Study(tmp_path / "cluster", CONFIG)
    local.run()
    with cluster.start(
        *("--profile", "slurm", "--cores", "2", "--slurm-status-command", "squeue"),
        *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
    ) as process:
        while process.poll() is None and not cluster.path(".plan").exists():
            time.sleep(0.02)
        cluster.configure(changed(CONFIG, link__span__gamma_per_w_km=2))
        output = process.communicate(timeout=400)[0]
    assert process.returncode == 0, output
    assert_same_tables(local, cluster)

    states = subprocess.check_output(
        ["squeue", "--states=all", "--noheader", "--format=%T"], text=True
    )
    assert states.split() == ["COMPLETED"] * 3  # two simulations, and the kernels as one group
