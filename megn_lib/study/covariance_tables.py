"""A signal's summary as a table of its covariances, with the rest in the table's details."""

from dataclasses import asdict, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from megn_lib.covariances.statistics import Covariances, zero_moments
from megn_lib.covariances.summary import SignalSummary
from megn_lib.covariances.symbol_moments import SymbolMoments
from megn_lib.signals.alphabet import Alphabet
from megn_lib.signals.demapper import Demapper
from megn_lib.signals.pilots import PILOTS_AS_DATA, OwnPilots
from megn_lib.signals.source import Rate
from megn_lib.study.delay_tables import delay_columns, delay_shape, runs
from megn_lib.study.parquet import caveats_in, details_of

ALPHABET_FACTS = ("rate_loss_bits", "note", "is_gaussian")
WITHOUT_PILOTS = "data."
"""Begins the names of the moments of a sequence's data, if it has pilots of its own."""


def summary_to_table(summary: SignalSummary) -> tuple[pa.Table, dict[str, Any]]:
    """The table, and the details to write it with. Its caveats are its job's."""
    table, details = _moments_table(summary.covariances), _details(summary)
    if pilots := summary.pilots:
        table = pa.concat_tables([table, _moments_table(pilots.data.covariances, WITHOUT_PILOTS)])
        details["pilots"] = vars(pilots) | {"data": _details(pilots.data)}
    return table, details


def _details(summary: SignalSummary) -> dict[str, Any]:
    return {
        "complete": summary.covariances.complete,
        "rate": summary.rate and vars(summary.rate),
        "origin": summary.origin,
        "alphabet": _plain_alphabet(summary.alphabet),
        "asymmetry": summary.covariances.asymmetry,
        "symbol_moments": [
            part.symbol_moments.products.view(float).tolist()
            for part in (summary.covariances, *summary.covariances.replicates)
            if part.symbol_moments
        ],
    }


def summary_from_table(table: pa.Table) -> SignalSummary:
    """The first release's tables hold no alphabet."""
    details = details_of(table)
    summary = replace(_summary(table, details), caveats=tuple(caveats_in(details)))
    if not (pilots := details.get("pilots")):
        return summary
    others = tuple(one for one in summary.caveats if one.code != PILOTS_AS_DATA)
    data = replace(_summary(table, pilots["data"], WITHOUT_PILOTS), caveats=others)
    return replace(summary, pilots=OwnPilots(**pilots | {"data": data}))


def _summary(table: pa.Table, details: dict[str, Any], prefix: str = "") -> SignalSummary:
    return SignalSummary(
        _covariances(table, details, prefix),
        _restored_alphabet(details.get("alphabet")),
        rate=Rate(**details["rate"]) if details.get("rate") else None,
        origin=details.get("origin"),
    )


def _moments_table(covariances: Covariances, prefix: str = "") -> pa.Table:
    """`replicate` is 0 for the moments themselves, and counts an estimate's parts from 1."""
    return pa.concat_tables(
        pa.table(
            {
                "replicate": pa.repeat(number, values.size),
                "moment": pa.repeat(prefix + name, values.size),
                **delay_columns(values.shape),
                "value": values.ravel(),
            }
        )
        for number, part in enumerate([covariances, *covariances.replicates])
        for name, values in part.moments.items()
    )


def covariances_from_table(table: pa.Table) -> Covariances:
    return _covariances(table, details_of(table))


def _covariances(table: pa.Table, details: dict[str, Any], prefix: str = "") -> Covariances:
    if prefix or "pilots" in details:
        import pyarrow.compute as pc

        table = table.filter(
            pc.equal(pc.starts_with(table["moment"], WITHOUT_PILOTS), bool(prefix))
        )
    by_name = (
        zero_moments(max_delay=0, window=0)
        | {
            name.removeprefix(prefix): rows["value"].to_numpy().reshape(delay_shape(rows))
            for name, rows in runs(of_replicate, "moment")
        }
        for _, of_replicate in runs(table, "replicate")
    )
    whole, *parts = (
        Covariances(
            moments,
            details["complete"],
            symbol_moments=products and SymbolMoments(np.array(products).view(complex)),
            asymmetry=details.get("asymmetry", 0.0),
        )
        for moments, products in zip_longest(by_name, details.get("symbol_moments", ()))
    )
    return replace(whole, replicates=tuple(parts))


def _plain_alphabet(alphabet: Alphabet) -> dict[str, Any]:
    parts = [
        {name: None if array is None else array.tolist() for name, array in asdict(part).items()}
        for part in alphabet.parts
    ]
    return {"parts": parts} | {name: getattr(alphabet, name) for name in ALPHABET_FACTS}


def _restored_alphabet(plain: dict[str, Any] | None) -> Alphabet:
    if plain is None:
        return Alphabet(note="there is no achievable rate, as the stored table has no alphabet")
    parts = tuple(
        Demapper(**{name: values and np.array(values) for name, values in part.items()})
        for part in plain["parts"]
    )
    return Alphabet(parts, **{name: plain[name] for name in ALPHABET_FACTS})
