"""A link as plain data, which is how it reaches a job and a digest."""

from dataclasses import asdict
from itertools import groupby

from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.study.plan import Spec

NOISE_KEYS = ("extra_loss_db", "noise_figure_db")


def link_to_spec(link: Link, *, noise: bool) -> Spec:
    """Without `noise`, links that differ only in their amplifiers' noise have one spec."""
    spans = [
        {
            k: v and float(v)
            for k, v in asdict(span).items()
            if (noise or k not in NOISE_KEYS) and k != "power_profile"
        }
        for span in link.spans
    ]
    return {
        "symbol_rate_gbd": float(link.symbol_rate_gbd),
        "roll_off": float(link.roll_off),
        "wavelength_nm": float(link.wavelength_nm),
        "spans": [{"count": len(list(run)), "span": span} for span, run in groupby(spans)],
    }


def link_from_spec(spec: Spec) -> Link:
    spans = [span for run in spec["spans"] for span in [Span(**run["span"])] * run["count"]]
    return Link(spans=spans, **{key: value for key, value in spec.items() if key != "spans"})
