"""`make test-install`: the package as pip installs it, used far from the checkout."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest
from support import ROOT
from test_manual import follow, follow_both_pages

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def built_wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.install
@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_package_runs_a_study(tmp_path, source):
    # A fresh environment that borrows the locked dependencies, but not the editable checkout.
    environment, work = tmp_path / "venv", tmp_path / "my study"
    venv.create(environment)
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "locked.pth").write_text(str(Path(pytest.__file__).parents[1]))
    python, megn = environment / "bin" / "python", environment / "bin" / "megn"
    install = [python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", source(tmp_path)]
    subprocess.run(install, check=True, cwd=tmp_path)

    code = "import megn_lib; print(megn_lib.__file__, megn_lib.Link().length_km)"
    assert subprocess.check_output([python, "-c", code], cwd=tmp_path, text=True).startswith(
        str(packages)
    )
    subprocess.run([megn, "init", work], check=True)
    subprocess.run([megn, "run", "--", "--dry-run", "--quiet"], check=True, cwd=work)
    if source is built_wheel:
        (tmp_path / "empty").mkdir()
        follow_both_pages(tmp_path / "empty", environment / "bin")
        (own := tmp_path / "own shaper").mkdir()
        assert follow(ROOT / "docs/guide/own_shaper.md", own, environment / "bin") == 3
        assert (own / "results/own/figures/shell.pdf").stat().st_size > 5000
