"""The paper's quantitative claims, each put to the study's tables.

The operating points here are the paper's own. Where the paper gives no number, the test's
threshold is our reading of its words, and is stated beside the result.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from megn_lib.paper.evidence import Evidence, NotCoveredError, Verdict, verdict

Finding = tuple[str, Verdict]
Check = Callable[[Evidence], Finding]

CLAIMS: list[tuple[str, str, Check]] = []


def claim(statement: str, test: str) -> Callable[[Check], Check]:
    def register(check: Check) -> Check:
        CLAIMS.append((statement, test, check))
        return check

    return register


def claims_table(evidence: Evidence) -> pd.DataFrame:
    rows = []
    for statement, test, check in CLAIMS:
        try:
            measured, found = check(evidence)
        except NotCoveredError:
            measured, found = "", Verdict.NOT_COVERED
        rows.append((statement, test, measured, found.value))
    return pd.DataFrame(rows, columns=["claim", "test", "measured", "verdict"])


@claim("The covariances are non-positive, and vanish from τ = N/4", "exactly, for 4-D mapping")
def _covariances_end(evidence: Evidence) -> Finding:
    exact = evidence.rows("covariances", source="exact", mapping=4)
    beyond = exact[exact["tau2"].isna() & (4 * exact["tau"] >= exact["blocklength"] + 2)]
    largest, left = exact["value"].max(), np.abs(beyond["value"].to_numpy()).max(initial=0)
    return f"largest {largest + 0:.1g}; beyond N/4, {left:.1g}", verdict(largest <= 0 and left == 0)


@claim("K_S1 equals K_X1, and K_S2 equals K_X2", "to 1e-12, for 4-D mapping")
def _polarizations_alike(evidence: Evidence) -> Finding:
    exact = partial(evidence.values, "covariances", "value", source="exact", mapping=4)
    same, other = exact(covariance=["K_S1", "K_S2"]), exact(covariance=["K_X1", "K_X2"])
    difference = np.abs(same - other).max()
    return f"largest difference {difference:.1g}", verdict(difference < 1e-12)


@claim("Emulated covariances agree with the exact ones", "RMS difference under 5% of the peak")
def _emulation_agrees(evidence: Evidence) -> Finding:
    exact = evidence.values("covariances", "value", source="exact")
    emulated = evidence.values("covariances", "value", source="emulated")
    relative = np.sqrt(np.mean((exact - emulated) ** 2)) / np.abs(exact).max()
    return f"{relative:.1%}", verdict(relative < 0.05)


@claim(
    "All kernels are strictly positive",
    "χ₁, ξ₁ and ξ₂ at 32 GBd, 10 spans; nearly, if so up to the paper's M = 50",
)
def _kernels_positive(evidence: Evidence) -> Finding:
    rows = evidence.rows("channel_functions", function=["chi1", "xi1", "xi2"])
    relative = rows["kappa"] / rows.groupby("function")["kappa"].transform("max")
    first = rows.loc[relative < 0, "tau"].min()
    text = f"least value {relative.min():+.2%} of the peak"
    if np.isnan(first):
        return text, Verdict.HOLDS
    return f"{text}; first negative at τ = {first:.0f}", verdict(False, nearly=first > 50)


def _peak(evidence: Evidence, function: str, **wanted: int) -> float:
    return evidence.rows("channel_functions", function=function, **wanted)["kappa"].max()


def _strength_left(evidence: Evidence, function: str, tau: int) -> float:
    return _peak(evidence, function, tau=tau) / _peak(evidence, function)


@claim("κ_S1 and κ_X1 keep up to 30% of their strength at τ = 50", "between 20% and 40%")
def _slow_functions(evidence: Evidence) -> Finding:
    left = [_strength_left(evidence, name, 50) for name in ("s1", "x1")]
    return "{:.0%} and {:.0%}".format(*left), verdict(all(0.2 <= value <= 0.4 for value in left))


@claim(
    "The other channel functions fall below 30% at roughly τ = 10",
    "under 35% at τ = 10; nearly, if under 30% by τ = 20",
)
def _fast_functions(evidence: Evidence) -> Finding:
    names = ("s2", "x2", "x3_1", "s3", "x3_2")
    at_10, at_20 = (max(_strength_left(evidence, name, tau) for name in names) for tau in (10, 20))
    text = f"at most {at_10:.0%} at τ = 10, and {at_20:.0%} at τ = 20"
    return text, verdict(at_10 < 0.35, nearly=at_20 < 0.3)


@claim(
    "Of the XP functions, that of two energies, κ_X0⁽¹⁾, is the larger",
    "by their peaks; misprinted, if κ_X0⁽²⁾ is, as the equations give it the two energies",
)
def _xp_functions(evidence: Evidence) -> Finding:
    first, second = _peak(evidence, "x0_1"), _peak(evidence, "x0_2")
    text = f"κ_X0⁽²⁾ is {second / first:.1f} times κ_X0⁽¹⁾"
    return text, verdict(False, once_corrected=second > first)


@claim("XPT contributes slightly more than XP", "XP at least half of XPT; N = 100, 4-D, 10 spans")
def _xp_near_xpt(evidence: Evidence) -> Finding:
    terms = evidence.terms(10)
    ratio = terms["xp"] / terms["xpt1"]
    return f"XP is {ratio:.1%} of XPT", verdict(0.5 <= ratio <= 1)


@claim(
    "XP and XPT grow almost linearly with distance",
    "exponent 0.8 to 1.2 from 1 to 20 spans; nearly, if so from 5 to 20",
)
def _linear_growth(evidence: Evidence) -> Finding:
    far = evidence.terms(20)
    whole, late = (
        [np.log(far[t] / evidence.terms(n)[t]) / np.log(20 / n) for t in ("xp", "xpt1")]
        for n in (1, 5)
    )
    text = "XP {:.2f}, XPT {:.2f}; from 5 spans {:.2f} and {:.2f}".format(*whole, *late)
    is_linear = [all(0.8 <= e <= 1.2 for e in exponents) for exponents in (whole, late)]
    return text, verdict(is_linear[0], nearly=is_linear[1])


def _spt_overtakes(evidence: Evidence, other: str) -> Finding:
    near, far = (terms["spt1"] / terms[other] for terms in map(evidence.terms, (1, 20)))
    return f"ratio {near:.2f}, then {far:.2f}", verdict(near < 1 < far)


@claim("SPT starts below XPT and ends above it", "at 1 and 20 spans")
def _spt_overtakes_xpt(evidence: Evidence) -> Finding:
    return _spt_overtakes(evidence, "xpt1")


@claim("SPT starts below XP and ends above it", "at 1 and 20 spans")
def _spt_overtakes_xp(evidence: Evidence) -> Finding:
    return _spt_overtakes(evidence, "xp")


@claim(
    "The double sums are negligible, over 100 times smaller than the other terms",
    "under 1% of the single sums at 10 spans; nearly, if under 2%",
)
def _double_sums(evidence: Evidence) -> Finding:
    terms = evidence.terms(10)
    ratios = [abs(terms[f"{kind}2"] / terms[f"{kind}1"]) for kind in ("spt", "xpt")]
    text = "SPT {:.1%}, XPT {:.1%}".format(*ratios)
    return text, verdict(max(ratios) < 0.01, nearly=max(ratios) < 0.02)


@claim("EGN is more than 6% off for N = 400, 4-D", "at 32 GBd, from 5 spans on")
def _egn_is_off(evidence: Evidence) -> Finding:
    point = {"symbol_rate_gbd": 32, "blocklength": 400, "mapping": 4, "spans": list(range(5, 21))}
    errors = evidence.errors("egn", **point)["error"]
    return f"{errors.min():.1%} to {errors.max():.1%}", verdict(errors.min() > 0.06)


@claim(
    "Memory beyond M = 50 is negligible up to 20 spans",
    "under 1% of η for N = 400, 4-D; nearly, if under 0.05 dB of SNR",
)
def _memory_suffices(evidence: Evidence) -> Finding:
    point = {"symbol_rate_gbd": 32, "spans": 20, "blocklength": 400, "mapping": 4}
    error = evidence.values("memory", "error", **point)[0]
    snr_db = abs(10 / 3 * np.log10(1 + error))
    text = f"{error:.1%} of η at 20 spans, or {snr_db:.3f} dB"
    return text, verdict(abs(error) < 0.01, nearly=snr_db < 0.05)


@claim(
    "N = 100 lowers the NLI more than N = 500, and more dimensions lower it further",
    "η at 10 spans",
)
def _shorter_is_better(evidence: Evidence) -> Finding:
    link = {"symbol_rate_gbd": 32, "spans": 10, "model": "megn_approx"}
    eta = partial(evidence.values, "eta", "eta", **link)
    short, long = ([eta(blocklength=n, mapping=h)[0] for h in (1, 2, 4)] for n in (100, 500))
    text = "1-D, 2-D, 4-D: {:.0f}, {:.0f}, {:.0f} against {:.0f}, {:.0f}, {:.0f}"
    is_lower = np.less(short, long).all() and (np.diff([short, long]) < 0).all()
    return text.format(*short, *long), verdict(is_lower)


@claim("Beyond N = 1,000 the SNR converges to EGN's", "within 0.05 dB at N = 2,000; 10 spans")
def _converges_to_egn(evidence: Evidence) -> Finding:
    point = {"symbol_rate_gbd": 32, "spans": 10, "blocklength": 2000}
    snr_db = partial(evidence.values, "eta", "optimal_snr_db", **point)
    gap_db = np.abs(snr_db(model="megn_approx") - snr_db(model="egn")).max()
    return f"{gap_db:.3f} dB", verdict(gap_db < 0.05)


@claim("MEGN is within 5% almost everywhere past the first span", "at 95% of those points")
def _megn_accuracy(evidence: Evidence) -> Finding:
    errors = evidence.errors("megn_approx", spans=list(range(2, 21)))["error"].abs()
    within = (errors < 0.05).mean()
    text = f"{within:.1%} of {len(errors)} points; worst {errors.max():.1%}"
    return text, verdict(within >= 0.95)


@claim("On the first span MEGN's deviations are small", "under 10%; nearly, if under 20%")
def _first_span(evidence: Evidence) -> Finding:
    errors = evidence.errors("megn_approx", spans=1)["error"].abs()
    text = f"median {errors.median():.1%}, worst {errors.max():.1%}"
    return text, verdict(errors.max() < 0.10, nearly=errors.max() < 0.20)


@claim(
    "MEGN's errors are small, and largest at N = 10 or 20 with 2-D or 4-D mapping",
    "under 5% at 32 GBd, 10 spans; nearly, if they are small but largest elsewhere",
)
def _worst_blocklength(evidence: Evidence) -> Finding:
    link = {"symbol_rate_gbd": 32, "spans": 10}
    evidence.errors("megn_approx", blocklength=[10, 20], **link)
    errors = evidence.errors("megn_approx", **link)
    worst = errors.loc[errors["error"].abs().idxmax()]
    text = f"{worst['error']:+.1%} at N = {worst['blocklength']:.0f}, {worst['mapping']:.0f}-D"
    is_small, is_there = abs(worst["error"]) < 0.05, worst["blocklength"] <= 20
    return text, verdict(is_small and is_there and worst["mapping"] > 1, nearly=is_small)


@claim(
    "The area where EGN is within 5% increases from 1-D to 2-D to 4-D",
    "share of the points; misprinted, if it decreases, as the paper's own argument implies",
)
def _egn_area(evidence: Evidence) -> Finding:
    shares = [(evidence.errors("egn", mapping=h)["error"].abs() < 0.05).mean() for h in (1, 2, 4)]
    steps = np.diff(shares)
    text = "{:.0%}, {:.0%}, {:.0%}".format(*shares)
    return text, verdict(all(steps > 0), once_corrected=all(steps < 0))


@claim(
    "At −5 dBm the experiment's SNR depends on the blocklength",
    "by 0.1 dB, before added noise; misprinted, if it does at +5 dBm",
)
def _experiment_power(evidence: Evidence) -> Finding:
    evidence.rows("experiment", launch_power_dbm=-5)
    curves = evidence.rows("experiment", source="refined").groupby("launch_power_dbm")
    spread = curves["uncalibrated_snr_db"].agg(lambda snr: snr.max() - snr.min())
    text = "; ".join(f"{v:.2f} dB at {p:+g} dBm" for p, v in spread.items())
    return text, verdict(spread[-5] >= 0.1, once_corrected=spread.get(5, 0) >= 0.1)
