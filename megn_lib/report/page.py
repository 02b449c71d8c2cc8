"""One HTML page that needs no other file, and a few lines for the end of a run."""

import base64
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from markupsafe import Markup, escape

from megn_lib import __version__
from megn_lib.paper.evidence import Scope, Verdict
from megn_lib.plots.design import format_of
from megn_lib.plots.drawing import Tables
from megn_lib.plots.tools.ranking import CHOICES, LINK
from megn_lib.plots.tools.wording import RECOVERY_COLUMNS, describe, number
from megn_lib.report import findings
from megn_lib.report.findings import Row
from megn_lib.study.columns import SWEPT
from megn_lib.study.layout import WORKFLOW_ROOT

TEMPLATE = "workflow/report/report.html.j2"
READS = (
    *("eta", "baseline", "best_by_signal", "signals", "channels", "design", "selection"),
    *("simulated", "errors"),
)
MOST_ROWS = 60
MOST_ORIGINS = 4
SUMMARY_WIDTH = 100


@dataclass(frozen=True)
class ReportSpec:
    config: dict[str, Any]
    swept: list[str]
    signal_columns: list[str]
    fit: str | None
    """In words, if the study's system was fitted to measurements."""
    setting: int
    """The operating point's, whose link the report opens with."""
    parameters: list[tuple[str, str]]
    figures: list[tuple[str, str, str]]
    """The name, any number in the paper, and the caption."""
    is_paper: bool
    """Whether the study asks for the paper's figures and nothing else."""
    shows_claims: bool
    undrawn: list[str]
    notes: list[str]
    claims: Scope


class Report:
    def __init__(self, spec: ReportSpec, tables: Tables, claims: pd.DataFrame) -> None:
        self.spec, self.tables, self.claims = spec, tables, claims
        self._of_signals = [column for column in spec.swept if column in spec.signal_columns]
        stated = dict.fromkeys(("symbol_rate_gbd", "spans", "channels", *spec.swept))
        self._link_columns = [c for c in stated if c not in (*self._of_signals, *CHOICES)]
        self._point_columns = spec.swept or ["signal"]

        self.ranked = tables.rows("best_by_signal")
        home = tables.rows("baseline", LINK, setting=[spec.setting])
        self.at_home = self.ranked.merge(home[:1])
        link = self._link(self.at_home.iloc[0])
        self.findings = findings.of_sections(tables, spec.setting, link)
        self.is_a_choice = not spec.is_paper and bool(self._of_signals or not self.findings)
        if self.is_a_choice:
            is_chosen = bool({*CHOICES} & {*spec.swept})
            said = findings.answer(self.at_home, link, self._of_signals, is_chosen)
            said += findings.share_of_the_limit(self.at_home, self._of_signals)
            self.findings["The best point"] = said
        assumed = "; ".join(self.at_home["assumptions"].iloc[0].splitlines())
        self.assumed = f"These results assume: {assumed}." if assumed and not spec.is_paper else ""
        if spec.fit:
            self.findings = {"The fit": [spec.fit]} | self.findings

    @property
    def config_text(self) -> str:
        return yaml.safe_dump(
            self.spec.config, sort_keys=False, allow_unicode=True, default_flow_style=None
        )

    @property
    def summary(self) -> str:
        lines = [findings.verdicts(self.claims)] if self.spec.is_paper else []
        lines += chain.from_iterable(self.findings.values())
        if self.is_a_choice:
            lines += findings.caveats(self.at_home)
            if others := int((self.ranked["rank"] == 1).sum()) - 1:
                lines.append(f"tables/best.parquet has {others:,} more link{'s' * (others > 1)}.")
        lines += [self.assumed] * bool(self.assumed)
        return "".join(
            textwrap.fill(line, SUMMARY_WIDTH, break_on_hyphens=False) + "\n" for line in lines
        )

    def page(self, images: Sequence[str]) -> str:
        spec, tables = self.spec, self.tables
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters |= {
            "code": _code,
            "number": number,
            "signal": lambda row: findings.signal_of(row, self._of_signals),
            "link": self._link,
            "point": self._point,
            "run": _run,
            "format_of": format_of,
            "blocks": lambda row: describe(row, ["bits_per_amplitude", "blocklength", "mapping"]),
        }
        results = ["power_is_optimal", "eta", "snr_db", "gmi_bits", "warnings"]
        columns = [*self._point_columns, "launch_power_dbm", *RECOVERY_COLUMNS, *results]
        points = tables.rows("eta", columns, model=["effective"])
        designs, runs, errors = map(tables.rows, ("design", "simulated", "errors"))
        if len(designs) and not self.is_a_choice:  # they choose their signals, not the config
            points = points[:0]
        best = self.ranked[self.ranked["rank"] == 1]
        origins = tables.rows("signals").dropna(subset="origin")
        origins = origins.drop_duplicates(["signal", "origin"])
        template = (WORKFLOW_ROOT / TEMPLATE).read_text(encoding="utf-8")
        return environment.from_string(template).render(
            spec=spec,
            version=__version__,
            report=self,
            caveats=findings.caveats(self.ranked),
            ranked=self.at_home[:MOST_ROWS].to_dict("records"),
            best=best[:MOST_ROWS].to_dict("records"),
            link_count=len(best),
            designs=designs[:MOST_ROWS].to_dict("records"),
            points=points.to_dict("records") if len(points) <= MOST_ROWS else [],
            origins=origins.groupby("signal", sort=False).head(MOST_ORIGINS).to_dict("records"),
            images={Path(p).stem: base64.b64encode(Path(p).read_bytes()).decode() for p in images},
            errors=errors.to_dict("records"),
            claims=self.claims.to_dict("records") if spec.shows_claims else [],
            Verdict=Verdict,
            warnings=list(self._warnings(pd.concat([designs, points, runs], ignore_index=True))),
        )

    def _link(self, row: Row) -> str:
        return describe(row, self._link_columns)

    def _point(self, row: Row) -> str:
        power = {"launch_power_dbm": None} if row["power_is_optimal"] else {}
        return describe(dict(row) | power, self._point_columns)

    def _warnings(self, rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
        """Each once, with where it applies, though its numbers may differ from point to point."""
        alike: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for place, text in enumerate(rows["warnings"]):
            for message in text.splitlines():
                alike[re.sub(r"[-−+]?\d[\d.,e+-]*", "", message)][message].append(place)
        for variants in alike.values():
            message, places = max(variants.items(), key=lambda variant: len(variant[1]))
            more = sum(map(len, variants.values())) - 1
            others = f", and {more:,} more" * bool(more)
            others += ", some with other numbers" * (len(variants) > 1)
            yield message, self._point(rows.loc[places[0]]) + others


def _code(text: str) -> Markup:
    """Escaped, with what stands between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _run(row: Row) -> str:
    """How the simulations of a row of errors.parquet were made."""
    power = "the swept powers" if row["power"] == SWEPT else row["power"].replace("-", "−")
    return f"{power}, {'with' if row['ase'] else 'no'} ASE, {describe(row, RECOVERY_COLUMNS)}"
