"""The paper's quantitative claims, each put to the study's tables.

The operating points here are the paper's own. Where the paper gives no number, the test's
threshold is our reading of its words, and is stated beside the result.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from megn_lib.study.plan import Spec

Finding = tuple[str, bool]


class NotCoveredError(Exception):
    """The study lacks a point that a claim is about."""


@dataclass(frozen=True)
class Evidence:
    tables: Mapping[str, pd.DataFrame]
    spec: Spec

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        """Rows that match, for one channel on the paper's fibre with the paper's amplitudes."""
        if table not in self.tables:
            raise NotCoveredError
        rows = self.tables[table]
        standing = {"channels": 1, "signal": self.spec["paper_signal"]}
        for column, value in ({c: v for c, v in standing.items() if c in rows} | wanted).items():
            rows = rows[rows[column].isin(value if isinstance(value, list) else [value])]
        if rows.empty:
            raise NotCoveredError
        return rows

    def value(self, table: str, column: str, **wanted: object) -> float:
        return float(self.rows(table, **wanted)[column].iloc[0])

    def terms(self, spans: int) -> pd.Series:
        point = {"symbol_rate_gbd": 32, "spans": spans, "blocklength": 100, "mapping": 4}
        return self.rows("eta", model="megn", **point).iloc[0]

    def errors(self, model: str, **wanted: object) -> pd.DataFrame:
        """Against the simulation at the lowest launch power."""
        rows = self.rows("comparison", model=model, **wanted)
        return rows[rows["power"] == rows.loc[rows["launch_power_dbm"].idxmin(), "power"]]


CLAIMS: list[tuple[str, str, Callable[[Evidence], Finding]]] = []


def claim(statement: str, test: str) -> Callable:
    def register(check: Callable[[Evidence], Finding]) -> Callable[[Evidence], Finding]:
        CLAIMS.append((statement, test, check))
        return check

    return register


def claims_table(tables: Mapping[str, pd.DataFrame], spec: Spec) -> pd.DataFrame:
    rows = []
    for statement, test, check in CLAIMS:
        try:
            measured, holds = check(Evidence(tables, spec))
            verdict = "holds" if holds else "does not hold"
        except NotCoveredError:
            measured, verdict = "", "not covered by this study"
        rows.append({"claim": statement, "test": test, "measured": measured, "verdict": verdict})
    return pd.DataFrame(rows)


@claim("The covariances are non-positive, and vanish from τ = N/4", "exactly, for 4-D mapping")
def _covariances_end(evidence: Evidence) -> Finding:
    exact = evidence.rows("covariances", source="exact", mapping=4)
    beyond = exact[exact["tau2"].isna() & (4 * exact["tau"] >= exact["blocklength"] + 2)]
    largest, left = exact["value"].max(), np.abs(beyond["value"].to_numpy()).max(initial=0)
    return f"largest {largest + 0:.1g}; beyond N/4, {left:.1g}", largest <= 0 and left == 0


@claim("K_S1 equals K_X1, and K_S2 equals K_X2", "to 1e-12, for 4-D mapping")
def _polarizations_alike(evidence: Evidence) -> Finding:
    same, other = (
        evidence.rows("covariances", source="exact", mapping=4, covariance=names)[
            "value"
        ].to_numpy()
        for names in (["K_S1", "K_S2"], ["K_X1", "K_X2"])
    )
    difference = np.abs(same - other).max()
    return f"largest difference {difference:.1g}", difference < 1e-12


@claim("Emulated covariances agree with the exact ones", "RMS difference under 5% of the peak")
def _emulation_agrees(evidence: Evidence) -> Finding:
    exact, emulated = (
        evidence.rows("covariances", source=source)["value"].to_numpy()
        for source in ("exact", "emulated")
    )
    relative = np.sqrt(np.mean((exact - emulated) ** 2)) / np.abs(exact).max()
    return f"{relative:.1%}", relative < 0.05


@claim("All kernels are strictly positive", "χ₁, ξ₁ and ξ₂ at 32 GBd, 10 spans")
def _kernels_positive(evidence: Evidence) -> Finding:
    groups = evidence.rows("channel_functions", function=["chi1", "xi1", "xi2"]).groupby("function")
    lowest = groups["kappa"].min() / groups["kappa"].max()
    shown = ", ".join(f"{name} {value:+.2%}" for name, value in lowest.items())
    return f"least over greatest value: {shown}", bool((lowest > 0).all())


def _strength_left(evidence: Evidence, function: str, tau: int) -> float:
    peak = evidence.rows("channel_functions", function=function)["kappa"].max()
    return evidence.rows("channel_functions", function=function, tau=tau)["kappa"].max() / peak


@claim("κ_S1 and κ_X1 keep up to 30% of their strength at τ = 50", "between 20% and 40%")
def _slow_functions(evidence: Evidence) -> Finding:
    left = [_strength_left(evidence, name, 50) for name in ("s1", "x1")]
    return "{:.0%} and {:.0%}".format(*left), all(0.2 <= value <= 0.4 for value in left)


@claim("The other channel functions fall below 30% at about τ = 10", "under 35% at τ = 10")
def _fast_functions(evidence: Evidence) -> Finding:
    left = max(_strength_left(evidence, name, 10) for name in ("s2", "x2", "x3_1", "s3", "x3_2"))
    return f"at most {left:.0%}", left < 0.35


@claim("Of the XP functions, κ_X0⁽¹⁾ is larger than κ_X0⁽²⁾", "ratio of their peaks above 1")
def _xp_functions(evidence: Evidence) -> Finding:
    first, second = (
        evidence.rows("channel_functions", function=n)["kappa"].max() for n in ("x0_1", "x0_2")
    )
    return f"ratio {first / second:.2f}", first > second


@claim("XPT contributes slightly more than XP", "XP at least half of XPT; N = 100, 4-D, 10 spans")
def _xp_near_xpt(evidence: Evidence) -> Finding:
    terms = evidence.terms(10)
    ratio = terms["xp"] / terms["xpt1"]
    return f"XP is {ratio:.1%} of XPT", 0.5 <= ratio <= 1


@claim("XP and XPT grow almost linearly with distance", "exponent 0.8 to 1.2 from 1 to 20 spans")
def _linear_growth(evidence: Evidence) -> Finding:
    near, far = evidence.terms(1), evidence.terms(20)
    exponents = [np.log(far[term] / near[term]) / np.log(20) for term in ("xp", "xpt1")]
    return "XP {:.2f}, XPT {:.2f}".format(*exponents), all(0.8 <= e <= 1.2 for e in exponents)


@claim("SPT starts below XP and XPT, and ends above both", "at 1 and 20 spans")
def _spt_overtakes(evidence: Evidence) -> Finding:
    near, far = (
        [t["spt1"] / t[other] for other in ("xp", "xpt1")] for t in map(evidence.terms, (1, 20))
    )
    text = f"SPT/XP {near[0]:.2f} then {far[0]:.0f}; SPT/XPT {near[1]:.2f} then {far[1]:.2f}"
    return text, max(near) < 1 < min(far)


@claim("The double sums are over 100 times smaller than the rest", "under 1% of the single sums")
def _double_sums(evidence: Evidence) -> Finding:
    terms = evidence.terms(10)
    ratios = [abs(terms[f"{kind}2"] / terms[f"{kind}1"]) for kind in ("spt", "xpt")]
    return "SPT {:.1%}, XPT {:.1%} at 10 spans".format(*ratios), max(ratios) < 0.01


@claim("EGN is more than 6% off for N = 400, 4-D", "at 32 GBd, from 5 spans on")
def _egn_is_off(evidence: Evidence) -> Finding:
    point = {"symbol_rate_gbd": 32, "blocklength": 400, "mapping": 4, "spans": list(range(5, 21))}
    errors = evidence.errors("egn", **point)["error"]
    return f"{errors.min():.1%} to {errors.max():.1%}", errors.min() > 0.06


@claim("Memory beyond M = 50 is negligible up to 20 spans", "under 1% of η; N = 400, 4-D")
def _memory_suffices(evidence: Evidence) -> Finding:
    point = {"symbol_rate_gbd": 32, "spans": 20, "blocklength": 400, "mapping": 4}
    error = evidence.value("memory", "error", memory=50, **point)
    return f"{error:.1%} at 20 spans", abs(error) < 0.01


@claim(
    "N = 100 lowers the NLI more than N = 500, and more dimensions lower it further",
    "η at 10 spans",
)
def _shorter_is_better(evidence: Evidence) -> Finding:
    link = {"symbol_rate_gbd": 32, "spans": 10, "model": "megn_approx"}
    eta = np.array(
        [
            [evidence.value("eta", "eta", blocklength=n, mapping=h, **link) for h in (1, 2, 4)]
            for n in (100, 500)
        ]
    )
    text = "1-D, 2-D, 4-D: {:.0f}, {:.0f}, {:.0f} against {:.0f}, {:.0f}, {:.0f}".format(
        *eta.ravel()
    )
    return text, bool((eta[0] < eta[1]).all() and (np.diff(eta) < 0).all())


@claim("Beyond N = 1,000 the SNR converges to EGN's", "within 0.05 dB at N = 2,000; 10 spans")
def _converges_to_egn(evidence: Evidence) -> Finding:
    point = {"symbol_rate_gbd": 32, "spans": 10, "blocklength": 2000}
    megn, egn = (
        evidence.rows("eta", model=m, **point)["eta"].to_numpy() for m in ("megn_approx", "egn")
    )
    gap_db = np.abs(10 / 3 * np.log10(egn / megn)).max()
    return f"{gap_db:.3f} dB", gap_db < 0.05


@claim("MEGN is within 5% almost everywhere past the first span", "at 95% of those points")
def _megn_accuracy(evidence: Evidence) -> Finding:
    errors = evidence.errors("megn_approx", spans=list(range(2, 21)))["error"].abs()
    within = (errors < 0.05).mean()
    return f"{within:.1%} of {len(errors)} points; worst {errors.max():.1%}", within >= 0.95


@claim("On the first span MEGN's deviations are small", "under 10%")
def _first_span(evidence: Evidence) -> Finding:
    worst = evidence.errors("megn_approx", spans=1)["error"].abs().max()
    return f"worst {worst:.1%}", worst < 0.10


@claim("MEGN errs most at N = 10 or 20 with 2-D or 4-D mapping", "32 GBd, 10 spans")
def _worst_blocklength(evidence: Evidence) -> Finding:
    evidence.errors("megn_approx", blocklength=[10, 20])
    errors = evidence.errors("megn_approx", symbol_rate_gbd=32, spans=10)
    worst = errors.loc[errors["error"].abs().idxmax()]
    text = f"{worst['error']:+.1%} at N = {worst['blocklength']:.0f}, {worst['mapping']:.0f}-D"
    return text, worst["blocklength"] <= 20 and worst["mapping"] > 1


@claim("EGN is within 5% over a larger area from 1-D to 2-D to 4-D", "share of the points")
def _egn_area(evidence: Evidence) -> Finding:
    shares = [(evidence.errors("egn", mapping=h)["error"].abs() < 0.05).mean() for h in (1, 2, 4)]
    return "{:.0%}, {:.0%}, {:.0%}".format(*shares), shares[0] < shares[1] < shares[2]


@claim("At −5 dBm the experiment's SNR depends on the blocklength", "by 0.1 dB, before added noise")
def _experiment_power(evidence: Evidence) -> Finding:
    evidence.rows("experiment", launch_power_dbm=-5)
    curves = evidence.rows("experiment", source="refined").groupby("launch_power_dbm")
    spread = curves["uncalibrated_snr_db"].agg(lambda snr: snr.max() - snr.min())
    return "; ".join(f"{v:.2f} dB at {p:+g} dBm" for p, v in spread.items()), spread[-5] >= 0.1
