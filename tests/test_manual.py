"""The commands and the Python of the README and the tutorial run, and print what the pages show.

`make test-install` follows them from an installed wheel, in an empty folder.
"""

import re
import shlex
import subprocess

import pytest
from support import ROOT

NUMBER = re.compile(r"[-+−]?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")
ELISION = "…"


def agrees(shown, printed):
    """The words are the same, and each number to two units of its last digit.

    A simulated number has its stated error instead: another processor may stop at another frame.
    """
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    for pair in zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True):
        ours, theirs = (float(n.replace("−", "-").replace(",", "")) for n in pair)
        decimals = len(pair[0].partition(".")[2])
        allowed = 2.01 * 10**-decimals if decimals else 1e-3 * abs(ours)
        if error := re.search(rf"{re.escape(pair[0])} ± ([\d.]+)", shown):
            allowed = float(error[1])
        if abs(ours - theirs) > allowed:
            return False
    return True


def missing_line(shown, printed):
    """The first line of `shown` that does not follow in `printed`. An elision skips lines."""
    rest, may_skip = (line for line in printed.splitlines() if line.strip()), False
    for line in filter(str.strip, shown.splitlines()):
        if line != ELISION:
            candidates = rest if may_skip else [next(rest, "")]
            if not any(agrees(line, candidate) for candidate in candidates):
                return line
        may_skip = line == ELISION
    return None


def follow(page, folder, programs):
    """Returns how many commands and sessions it checked."""

    def printed_by(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    checked = 0
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        steps = []
        if language in ("yaml", "python"):
            (folder / text.splitlines()[0].removeprefix("# ")).write_text(text)
        elif language == "console":
            for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
                line, _, shown = step.partition("\n")
                program, *arguments = shlex.split(line, comments=True)
                steps.append((shown, printed_by(programs / program, *arguments)))
        elif language == "pycon":
            code = "\n".join(re.findall(r"^>>> (.*)", text, re.M))
            shown = re.sub(r"^>>> .*\n", "", text, flags=re.M)
            steps.append((shown, printed_by(programs / "python", "-c", code)))
        else:
            assert language == "sh", "only the set-up, which CI runs itself, goes unchecked here"
        for shown, printed in steps:
            assert missing_line(shown, printed) is None, printed
        checked += len(steps)
    return checked


def follow_both_pages(folder, programs):
    assert follow(ROOT / "README.md", folder, programs) >= 3
    assert follow(ROOT / "docs/guide/tutorial.md", folder, programs) >= 5
    assert (folder / "results/blocks/figures/shaping_gain.pdf").stat().st_size > 5000


@pytest.mark.parametrize(
    ("shown", "is_missing"),
    [("SNR 16.77 dB", False), ("…\nrate 5", False), ("SNR 16.80 dB", True), ("rate 5", True)],
)
def test_a_wrong_number_or_a_skipped_line_is_noticed(shown, is_missing):
    assert bool(missing_line(shown, "SNR  16.76 dB\n\nrate 5\n")) == is_missing


def test_a_simulated_number_may_differ_by_its_stated_error_and_no_more():
    assert agrees("17.318 ± 0.018 dB", "17.305 ± 0.017 dB")
    assert not agrees("17.318 ± 0.018 dB", "17.295 ± 0.017 dB")
