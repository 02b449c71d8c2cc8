"""The best point, the words for it, and the verdicts on the paper, on tables made up here."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from megn_lib.paper.claims import claims_table
from megn_lib.paper.evidence import Evidence
from megn_lib.report.best import COLUMNS, best_by_signal
from megn_lib.report.findings import answer, caveats, share_of_the_limit

IID = {"signal": "i.i.d.", "kind": "iid", "pmf": "0.5, 0.5"}
SHAPER = {"signal": "CCDM", "kind": "ccdm", "pmf": "0.5, 0.5", "mapping": 4}


def table(*rows):
    usual = {"setup": 0, "launch_power_dbm": 0, "power_is_optimal": False, "snr_db": 15}
    usual |= {"rate_is_bitwise": True, "warnings": "", "warning_codes": ""}
    rows = pd.DataFrame([usual | row for row in rows], columns=COLUMNS)
    rows = rows.astype({"phase_window": float, "transceiver_snr_db": float})
    return rows.assign(used_phase_window=rows["phase_window"])


@pytest.mark.parametrize("seed", range(5))
def test_the_best_point_and_its_gain_are_those_of_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    signals = [IID, *(SHAPER | {"blocklength": n} for n in (20, 40, 80))]
    rows = [
        signal
        | {"setup": setup, "transceiver_snr_db": noise, "phase_window": window}
        | {"launch_power_dbm": power, "gmi_bits": rng.uniform(3, 4), "snr_db": rng.uniform(9, 19)}
        for setup, noise, window, power, signal in product(
            (0, 1), (None, 20), (None, 16, 64), (0, 2), signals
        )
        if setup == 0 or window is None
    ]
    iid = [row for row in rows if row["kind"] == "iid"]
    found = best_by_signal(table(*rows), table(*iid)).query("rank == 1")
    assert len(found) == 4

    def best(rows, **wanted):
        return max((r for r in rows if r.items() >= wanted.items()), key=lambda r: r["gmi_bits"])

    for row in found.replace({np.nan: None}).itertuples():
        link = {"setup": row.setup, "transceiver_snr_db": row.transceiver_snr_db}
        built = [r for r in rows if r["kind"] != "iid"]
        expected = best([r for r in built if r["phase_window"] or r["setup"] == 1], **link)
        baseline = best(iid, phase_window=expected["phase_window"], **link)
        assert (row.gmi_bits, row.has_tracker) == (expected["gmi_bits"], row.setup == 0)
        assert row.gain_bits == expected["gmi_bits"] - baseline["gmi_bits"]
        assert row.snr_gain_db == expected["snr_db"] - baseline["snr_db"]


def test_a_power_beyond_the_amplifiers_limits_is_not_the_best():
    shaper = SHAPER | {"blocklength": 100, "optimal_power_dbm": 0.7}
    rows = [
        shaper | {"launch_power_dbm": -1, "gmi_bits": 3.8},
        shaper | {"launch_power_dbm": 0.7, "gmi_bits": 3.9, "warning_codes": "saturation"},
        shaper | {"launch_power_dbm": 3, "gmi_bits": 4.0, "warning_codes": "saturation"},
    ]
    for swept, dbm in ((rows, 0.7), (rows[::2], -1), (rows[2:], 3)):
        assert best_by_signal(table(*swept), table(IID))["launch_power_dbm"].tolist() == [dbm]


def test_symbols_of_another_entropy_are_not_called_a_shapers_limit():
    iid = IID | {"gmi_bits": 5.5, "rate_bits": 5.7}
    shaper = SHAPER | {"blocklength": 64, "gmi_bits": 4.5, "rate_bits": 4.5, "rate_loss_bits": 0.1}
    text = " ".join(answer(best_by_signal(table(shaper), table(iid)), "my link", []))
    assert "1.000 bit below i.i.d. symbols of the entropy 5.70, where this one has 4.60" in text


def test_the_answer_keeps_the_gain_without_a_tracker_apart():
    iid = [
        IID | {"phase_window": None, "gmi_bits": 5.0, "snr_db": 15.0},
        IID | {"phase_window": 32, "gmi_bits": 5.1, "snr_db": 15.3},
    ]
    shaped = [
        SHAPER | {"blocklength": 100, "phase_window": None, "gmi_bits": 5.5, "snr_db": 15.35},
        SHAPER | {"blocklength": 100, "phase_window": 32, "gmi_bits": 5.12, "snr_db": 15.37},
    ]
    ranked = best_by_signal(table(*iid, *shaped), table(*iid))
    text = " ".join(answer(ranked, "my link", []))
    assert "my link: CCDM, N = 100, 4-D, at 0 dBm with phase recovery over 32 symbols" in text
    assert "0.020 bit above the limit of endless blocks" in text
    assert "+0.07 dB from that of i.i.d. symbols, and would be +0.35 dB without phase" in text
    assert ["ranks last" in caveat for caveat in caveats(ranked)] == [True]

    untracked = best_by_signal(table(iid[0], shaped[0]), table(iid[0]))
    assert "Carrier phase recovery removes" in caveats(untracked)[0]


def test_what_cannot_be_sent_or_rated_is_not_the_answer():
    rows = [
        {"signal": "Gaussian", "kind": "gaussian", "gmi_bits": 6},
        {"signal": "my file", "kind": "symbols", "gmi_bits": 5.9},
        {"signal": "huge", "kind": "constellation", "gmi_bits": np.nan},
        SHAPER | {"gmi_bits": 4.9, "blocklength": 100},
        IID | {"gmi_bits": 5, "phase_window": None},
    ]
    ranked = best_by_signal(table(*rows), table(rows[-1]))
    assert ranked["signal"].tolist() == ["CCDM", "Gaussian", "my file", "i.i.d.", "huge"]
    assert any("ranks last" in caveat for caveat in caveats(ranked))
    alone = best_by_signal(table(rows[2]), table(rows[-1]))
    assert answer(alone, "my link", [])[1:] == ["It reaches an SNR of 15.00 dB."]


def test_a_file_selected_by_its_field_is_not_ranked_by_the_model():
    file = {"signal": "selected", "kind": "symbols", "gmi_bits": 5.2, "rate_loss_bits": 0.01}
    rows = [
        file | {"warning_codes": "short_file signs_selected"},
        SHAPER | {"gmi_bits": 5.1, "blocklength": 100},
        IID | {"gmi_bits": 5},
    ]
    ranked = best_by_signal(table(*rows), table(rows[-1])).set_index("signal")
    assert ranked.loc["CCDM", "rank"] == 1
    assert ranked.loc["selected", ["gmi_bits", "gain_bits", "snr_gain_db"]].isna().all()
    assert any("Judge it by its simulation" in caveat for caveat in caveats(ranked))


@pytest.mark.parametrize(
    ("gmi_bits", "words"), [(5.03, "0.030 bit, or 60% of that"), (4.9, "No shaper here gains")]
)
def test_the_report_says_how_much_of_the_limit_the_best_shaper_reaches(gmi_bits, words):
    iid = table(IID | {"gmi_bits": 5}).assign(limit_bits=0.05)
    ranked = best_by_signal(table(SHAPER | {"gmi_bits": gmi_bits, "blocklength": 100}), iid)
    (sentence,) = share_of_the_limit(ranked, [])
    assert "an estimated 0.050 bit" in sentence
    assert words in sentence


@pytest.mark.parametrize(
    ("rates", "optimal", "edge"),
    [((1, 2, 3), False, "launch_power_dbm"), ((1, 3, 2), False, ""), ((1, 2, 3), True, "")],
)
def test_a_best_point_at_the_end_of_the_sweep_is_named(rates, optimal, edge):
    rows = table(
        *(
            IID | {"launch_power_dbm": dbm, "gmi_bits": r, "power_is_optimal": optimal and dbm == 2}
            for dbm, r in enumerate(rates)
        )
    )
    assert best_by_signal(rows, rows)["at_sweeps_edge"].item() == edge


def test_the_snr_decides_where_the_rate_is_saturated():
    rows = table(
        IID | {"launch_power_dbm": 0, "gmi_bits": 2 - 1e-12, "snr_db": 25},
        IID | {"launch_power_dbm": 3, "gmi_bits": 2 - 2e-12, "snr_db": 27},
    )
    assert best_by_signal(rows, rows)["launch_power_dbm"].item() == 3


def verdict_on(words, **tables):
    claims = claims_table(Evidence({name: pd.DataFrame(rows) for name, rows in tables.items()}))
    return claims.loc[claims["claim"].str.contains(words), "verdict"].item()


@pytest.mark.parametrize(
    ("share", "expected"), [(0.005, "holds"), (0.015, "nearly holds"), (0.03, "does not hold")]
)
def test_a_narrow_miss_is_told_from_a_wrong_claim(share, expected):
    point = {"symbol_rate_gbd": 32, "spans": 10, "blocklength": 100, "mapping": 4, "model": "megn"}
    terms = {"spt1": -1, "xpt1": -1, "xp": -1, "spt2": 0, "xpt2": share}
    assert verdict_on("double sums", eta=[point | terms]) == expected
    assert verdict_on("double sums") == "not covered by this study"


@pytest.mark.parametrize(
    ("spreads", "expected"), [((1, 2), "holds"), ((0, 2), "misprinted"), ((0, 0), "does not hold")]
)
def test_a_misprint_is_told_from_a_wrong_claim(spreads, expected):
    rows = [
        {"source": "refined", "launch_power_dbm": dbm, "uncalibrated_snr_db": 20 + step * spread}
        for dbm, spread in zip((-5, 5), spreads, strict=True)
        for step in (0, 1)
    ]
    assert verdict_on("experiment", experiment=rows) == expected
