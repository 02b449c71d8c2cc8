"""Sequence selection."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from judge import Moments, exact_eta

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    InputError,
    Link,
    MegnWarning,
    SelectionCost,
    Symbols,
    System,
    select,
    simulate,
    simulate_symbols,
)
from megn_lib.cli.main import main
from megn_lib.model.predict import Predictor
from megn_lib.selection.energy import EnergyCost

ONE_SPAN, IID = Link.uniform(spans=1), Constellation.from_pmf()


@pytest.mark.reference
def test_energy_is_the_brute_force_mean_over_the_signs():
    """Orderings of one short block, among symbols of constant energy."""
    link, shaper = Link.uniform(spans=1, symbol_rate_gbd=20, roll_off=0), Ccdm(blocklength=20)
    blocks, period = shaper.sample(30, np.random.default_rng(0)).reshape(6, 5, 2), 21
    padded = np.pad(blocks.view(float), [(0, 0), (0, period - 5), (0, 0)], constant_values=0.5**0.5)
    # Each stands for a stream that has it on x and y, and on I and Q, equally often.
    swaps = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    streams = padded[..., swaps].transpose(0, 2, 1, 3)
    exact = [exact_eta(link, Moments(one, np.full(4, 0.25), period)) for one in streams]
    rng = np.random.default_rng(1)
    drawn = streams.reshape(24, period, 4)[rng.integers(24, size=2000)].reshape(-1, 4)
    stream = Symbols((drawn * rng.choice([-1, 1], drawn.shape)).view(complex), as_sent=True)
    system = System.of(link, stream, launch_power_dbm=0)
    ours = 5 / period * EnergyCost(system, 5, Predictor(system), gaps=4)(blocks, 0)
    assert ours - ours.mean() == pytest.approx(exact - np.mean(exact), abs=0.02 * np.ptp(exact))


def test_field_is_the_nli_that_the_simulator_finds_for_the_block():
    system = System.of(ONE_SPAN, Ccdm(blocklength=1024), launch_power_dbm=-10, phase_window=32)
    sent, received = (v.reshape(-1, 1024, 2) for v in simulate_symbols(system, count=32_000))
    simulated = np.mean(np.abs(received - sent) ** 2, axis=(1, 2)) / 1e-4**2
    ours = SelectionCost(system, block=1024)(sent)
    assert np.corrcoef(ours, simulated)[0, 1] > 0.95
    assert ours.mean() == pytest.approx(simulated.mean(), rel=0.06)  # six steps a span


def test_field_refers_to_the_whole_channels_power_as_eta_does():
    system = System.of(Link.uniform(spans=1, symbol_rate_gbd=96), IID, subcarriers=2)
    blocks = IID.sample(1 << 15, np.random.default_rng(0)).reshape(-1, 1024, 2)
    simulated = simulate(system, launch_power_dbm=-10, precision=0.02)
    costs = SelectionCost(system, block=1024)(blocks)
    assert costs.mean() == pytest.approx(simulated.eta, rel=0.1)


def test_field_says_that_it_knows_no_back_propagation():
    system = System.of(ONE_SPAN, IID, launch_power_dbm=0, backprop_steps=1, backprop_scale=1)
    with pytest.warns(MegnWarning, match="back-propagation removes"):
        SelectionCost(system)


@pytest.mark.parametrize("window", [None, 32])
def test_fields_mean_counts_the_xpm_of_neighbours_with_the_same_shaper(window):
    shaper, blocks = (
        Ccdm(blocklength=1024),
        Ccdm(blocklength=1024).sample(1 << 14, np.random.default_rng(0)),
    )
    alone, among = (
        System.of(ONE_SPAN, Channel.comb(shaper, count=n, spacing_ghz=50), phase_window=window)
        for n in (1, 3)
    )
    costs = [
        SelectionCost(one, block=1024)(blocks.reshape(-1, 1024, 2)).mean() for one in (alone, among)
    ]
    etas = [Predictor(one).one(one).eta["refined"] for one in (alone, among)]
    assert costs[1] - costs[0] == pytest.approx(etas[1] - etas[0], rel=0.1)


@pytest.mark.parametrize(
    "receiver", [{"phase_window": 32}, {"phase_window": 64, "pilot_spacing": 16}]
)
def test_field_gains_most_and_energy_stays_inside_the_model(receiver):
    system = System.of(ONE_SPAN, IID, launch_power_dbm=-5, **receiver)
    by_field, by_energy = (select(system, metric, count=1 << 16) for metric in ("field", "energy"))
    plain, field, energy = (
        simulate(system.carrying(signal), precision=0.015).eta
        for signal in (IID, by_field, by_energy)
    )
    assert field < 0.78 * plain and field < 0.95 * energy < 0.88 * plain
    model = Predictor(system).one(system.carrying(by_energy))
    assert model.eta["refined"] == pytest.approx(energy, rel=0.04)


@pytest.mark.reference
def test_the_command_writes_a_seeded_file_that_carries_its_rate_loss(tmp_path):
    def megn(line, *more):
        result = CliRunner().invoke(main, [*line.split(), *map(str, more), "--json"])
        return json.loads(result.stdout)

    line = "select --spans 1 --phase-window 32 --blocklength 64"
    line += " --block 64 --candidates 8 --count 8192"
    paths = tmp_path / "a.npz", tmp_path / "b.npz"
    gain, _ = (megn(line, "--output", path) for path in paths)
    first, second = map(np.load, paths)
    assert first["symbols"].shape == (8192, 2) and (first["symbols"] == second["symbols"]).all()
    assert first["rate_loss_bits"] == pytest.approx(Ccdm(blocklength=64).rate.loss_bits + 3 / 128)
    assert gain["snr_gain_db"] > 3 * gain["snr_gain_standard_error_db"]
    answer = megn("predict --spans 1 --symbols", paths[0])
    assert "signs_selected" in {one["code"] for one in answer["caveats"]}
    assert answer["rate"]["loss_bits"] == pytest.approx(first["rate_loss_bits"])


def test_what_cannot_be_selected_is_refused():
    with pytest.raises(InputError, match="block: got 100, but the shaper's blocks fill 250"):
        select(System.of(ONE_SPAN, Ccdm(blocklength=1000)), block=100)
    with pytest.raises(InputError, match="a shaper"):
        select(System.of(ONE_SPAN, Symbols(IID.sample(2000, np.random.default_rng(0)))))
    with pytest.raises(InputError, match=r"allowed is \(count, 8, 2\)"):
        SelectionCost(System.of(ONE_SPAN, IID), "edi", block=8)(np.ones((3, 8)))
    with pytest.raises(InputError, match="γ = 0"):
        select(System.of(Link.uniform(spans=1, gamma_per_w_km=0), IID, launch_power_dbm=0))
    for candidates in (2, 1 << 22):
        with pytest.raises(InputError, match="too much work"):
            select(System.of(ONE_SPAN, IID), "edi", block=1, candidates=candidates, count=1 << 24)


def test_the_command_obeys_its_section_of_a_config_with_flags_over_it(tmp_path):
    (config := tmp_path / "own.yaml").write_text(
        "sweep: {spans: 1}\nselection: {metric: edi, candidates: [2, 4], block: 64, count: 2048}"
    )
    line = ["select", "--config", str(config), "--output", str(tmp_path / "a.npz"), "--json"]
    assert "--candidates: the config lists several" in CliRunner().invoke(main, line).stderr
    found = json.loads(CliRunner().invoke(main, [*line, "--candidates", "8"]).stdout)
    assert (found["count"], found["signs_selected"]) == (2048, False)
    assert found["rate_loss_bits"] == pytest.approx(3 / 128)


def test_a_datasheet_is_refused_before_anything_is_written(tmp_path):
    line = ["select", "--required-osnr", "20", "--output", str(tmp_path / "a.npz")]
    assert "--required-osnr: a datasheet" in CliRunner().invoke(main, line).stderr
    assert not [*tmp_path.iterdir()]
