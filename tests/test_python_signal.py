"""A user's own function as a signal, in the library and in a config."""

import numpy as np
import pytest
import yaml

from megn_lib import Ccdm, InputError, Link, Symbols, System, predict, select
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.python import PythonSignal
from megn_lib.study.config.load import load_config
from megn_lib.study.planning.signals import resolve_signals

SHAPER = Ccdm(blocklength=40)
OWN_FILE = """
from levels_beside_it import LEVELS

def make(count, rng, width, gain=1):
    print("making")
    return rng.choice(LEVELS, (count, 4)) * (gain / width)
"""


def ccdm(count, rng):
    return Symbols(SHAPER.sample(count, rng), rate_loss_bits=SHAPER.rate.loss_bits)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_FILE)
    (tmp_path / "levels_beside_it.py").write_text("LEVELS = [-3, -1, 1, 3]")
    return tmp_path


def signals_of(folder, *entries):
    (path := folder / "study.yaml").write_text(yaml.safe_dump({"signals": entries}))
    return resolve_signals(load_config(path).signals, folder)


def test_a_function_gives_the_answer_of_the_shaper_that_it_copies():
    link = Link.uniform(spans=1)
    own, expected = (predict(link, s) for s in (PythonSignal(ccdm, slots=100_000), SHAPER))
    assert own.eta["refined"] == pytest.approx(expected.eta["refined"], rel=0.02)
    assert own.gmi_bits == pytest.approx(expected.gmi_bits, abs=0.003)


def test_a_file_runs_with_its_neighbours_and_again_once_edited(folder, capsys):
    function = f"{folder}/mine.py:make"
    signal = PythonSignal(function, {"width": 2}, slots=4000)
    assert signal.origin == "4,000 slots of make(width=2)"
    assert alphabet_of(signal).entropy_bits == pytest.approx(4, abs=0.01)
    assert capsys.readouterr().out == ""
    (folder / "mine.py").write_text(OWN_FILE.replace("choice(LEVELS", "choice(LEVELS[1:3]"))
    edited = PythonSignal(function, {"width": 2}, slots=4000)
    assert alphabet_of(edited).entropy_bits == pytest.approx(2, abs=0.01)


def test_a_failure_shows_the_users_own_traceback_and_the_parameters(folder):
    with pytest.raises(InputError) as caught:
        PythonSignal(f"{folder}/mine.py:make", {"width": 0})
    message = str(caught.value)
    assert message.startswith("make(width=0) failed:\nTraceback")
    assert 'mine.py", line 6, in make' in message
    assert message.endswith("ZeroDivisionError: division by zero")
    assert message.count("File") == 1


@pytest.mark.parametrize(
    ("function", "problem"),
    [
        ("mine.py", "the form"),
        ("absent.py:make", "cannot read"),
        ("mine.py:other", "no function 'other', only make"),
        ("mine.py:make", "missing a required argument: 'width'"),
        (lambda count, rng: None, "`return` missing"),
        (lambda count, rng: rng.integers(4, size=(count, 4)), "no signs"),
        (lambda count, rng: (SHAPER.sample(count, rng), 0.1), "got a tuple"),
        (lambda count, rng: SHAPER.sample(2000, rng), "gave 2,000"),
        (lambda count, rng: SHAPER.sample(count, rng) * np.nan, "NaN"),
    ],
)
def test_a_bad_function_is_refused(folder, function, problem):
    with pytest.raises(InputError, match=problem):
        PythonSignal(function if callable(function) else f"{folder}/{function}", slots=5000)


def test_selection_draws_from_a_function_and_keeps_its_alphabet_and_rate_loss():
    def independent(count, rng):
        return Symbols(
            Ccdm(blocklength=1000).sample(count, rng)[rng.permutation(count)][7:],
            rate_loss_bits=0.1,
        )

    system = System.of(Link.uniform(spans=1), PythonSignal(independent, slots=20_000))
    chosen = select(system, "edi", block=50, candidates=64, count=4000)
    assert len(np.unique(chosen.values.real.round(9))) == 8
    assert chosen.rate_loss_bits == pytest.approx(0.1 + 6 / 100)
    unselected, selected = (
        np.var(np.sum(abs(s.values[:4000].reshape(-1, 32)) ** 2, 1))
        for s in (system.signal, chosen)
    )
    assert selected < 0.6 * unselected


def test_parameters_sweep_and_become_labels(folder):
    parameters = {"width": {"from": 2, "to": 4}, "gain": [1, 2.5]}
    entry = {"kind": "python", "function": "mine.py:make", "parameters": parameters}
    signals = signals_of(folder, entry)
    assert {signal.name for signal in signals} == {"mine"}
    found = sorted((signal.labels["width"], signal.labels["gain"]) for signal in signals)
    assert found == [(width, gain) for width in (2, 3, 4) for gain in (1, 2.5)]


def test_files_in_a_list_take_one_value_of_each_parameter(folder):
    for seed, name in enumerate("ab"):
        np.save(folder / name, SHAPER.sample(2000, np.random.default_rng(seed)))
    entry = {"kind": "symbols", "path": ["a.npy", "b.npy"], "name": "mine"}
    assert [s.name for s in signals_of(folder, entry)] == ["mine a.npy", "mine b.npy"]
    entry["parameters"] = {"width": [10, 6], "rate_loss_bits": [0.1, 0.2], "blocklength": 40}
    found = [
        (
            s.name,
            s.recipe.path,
            s.labels["width"],
            s.labels["blocklength"],
            s.located.build().rate_loss_bits,
        )
        for s in signals_of(folder, entry)
    ]
    assert found == [("mine", "a.npy", 10, 40, 0.1), ("mine", "b.npy", 6, 40, 0.2)]
    with pytest.raises(InputError, match=r"signals\[0\].parameters.width: got 3 values for 2"):
        signals_of(folder, entry | {"parameters": {"width": [1, 2, 3]}})


@pytest.mark.parametrize(
    ("parameters", "problem"),
    [
        ({"width": 1, "spans": 2}, "already have this column"),
        ({"width": 1, "blocklength": "long"}, "whole number"),
        ({"width": 1, "depth": 2}, "unexpected keyword argument 'depth'"),
        ({"width": {"a": 1}}, "allowed are numbers"),
    ],
)
def test_bad_parameters_are_refused_before_any_job(folder, parameters, problem):
    with pytest.raises(InputError, match=problem):
        signals_of(folder, {"kind": "python", "function": "mine.py:make", "parameters": parameters})
