"""A signal's summary as a table of its covariances, with the rest in the table's details."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances, zero_moments
from megn_lib.covariances.summary import SignalSummary
from megn_lib.covariances.symbol_moments import SymbolMoments
from megn_lib.signals.alphabet import Alphabet
from megn_lib.signals.demapper import Demapper
from megn_lib.signals.pilots import PILOTS_AS_DATA, OwnPilots
from megn_lib.signals.source import Rate
from megn_lib.study.parquet import caveats_in, delay_columns, details_of

ALPHABET_FACTS = ("rate_loss_bits", "note", "is_gaussian")
WITHOUT_PILOTS = "data."
"""Begins the names of the moments of a sequence's data, if it has pilots of its own."""


def summary_to_table(summary: SignalSummary, prefix: str = "") -> tuple[pa.Table, dict[str, Any]]:
    """The table, and the details to write it with. Its caveats are its job's.

    `replicate` is 0 for the moments themselves, and counts an estimate's parts from 1.
    """
    whole = summary.covariances
    pieces, products = [], []
    for number, part in enumerate([whole, *whole.replicates]):
        for name, values in part.moments.items():
            labels = {"replicate": number, "moment": prefix + name}
            columns = {column: pa.repeat(label, values.size) for column, label in labels.items()}
            columns |= delay_columns(values.shape) | {"value": values.ravel()}
            pieces.append(pa.table(columns))
        if part.symbol_moments:
            products.append(part.symbol_moments.products.view(float).tolist())
    details = {
        "complete": whole.complete,
        "rate": summary.rate and vars(summary.rate),
        "origin": summary.origin,
        "alphabet": _plain_alphabet(summary.alphabet),
        "asymmetry": whole.asymmetry,
        "symbol_moments": products,
    }
    if pilots := summary.pilots:
        of_data, data_details = summary_to_table(pilots.data, WITHOUT_PILOTS)
        pieces.append(of_data)
        details["pilots"] = vars(pilots) | {"data": data_details}
    return pa.concat_tables(pieces), details


def summary_from_table(table: pa.Table) -> SignalSummary:
    details = details_of(table)
    summary = replace(_summary(table, details), caveats=tuple(caveats_in(details)))
    if not (pilots := details.get("pilots")):
        return summary
    others = tuple(one for one in summary.caveats if one.code != PILOTS_AS_DATA)
    data = replace(_summary(table, pilots["data"], WITHOUT_PILOTS), caveats=others)
    return replace(summary, pilots=OwnPilots(**pilots | {"data": data}))


def _summary(table: pa.Table, details: dict[str, Any], prefix: str = "") -> SignalSummary:
    replicates: dict[int, dict[str, RealArray]] = defaultdict(dict)
    for number, name, values in _moments(table):
        if name.startswith(WITHOUT_PILOTS) == bool(prefix):
            replicates[number][name.removeprefix(prefix)] = values
    whole, *parts = (
        Covariances(
            zero_moments(max_delay=0, window=0) | moments,
            details["complete"],
            symbol_moments=products and SymbolMoments(np.array(products).view(complex)),
            asymmetry=details.get("asymmetry", 0.0),
        )
        for moments, products in zip_longest(replicates.values(), details.get("symbol_moments", ()))
    )
    return SignalSummary(
        replace(whole, replicates=tuple(parts)),
        _restored_alphabet(details.get("alphabet")),
        rate=Rate(**details["rate"]) if details.get("rate") else None,
        origin=details.get("origin"),
    )


def _moments(table: pa.Table) -> Iterator[tuple[int, str, RealArray]]:
    """Each stretch of rows with one name is an array over one delay, or a square one over two."""
    names = table["moment"].combine_chunks().dictionary_encode().indices.to_numpy()
    values = table["value"].to_numpy()
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(names)) + 1), len(names)]):
        (row,) = table.slice(start, 1).to_pylist()
        shape = (math.isqrt(stop - start), -1) if row["tau2"] else (-1,)
        yield row["replicate"], row["moment"], values[start:stop].reshape(shape)


def _plain_alphabet(alphabet: Alphabet) -> dict[str, Any]:
    parts = [
        {name: None if array is None else array.tolist() for name, array in asdict(part).items()}
        for part in alphabet.parts
    ]
    return {"parts": parts} | {name: getattr(alphabet, name) for name in ALPHABET_FACTS}


def _restored_alphabet(plain: dict[str, Any] | None) -> Alphabet:
    if plain is None:  # as in the first release
        return Alphabet(note="there is no achievable rate, as the stored table has no alphabet")
    parts = tuple(
        Demapper(**{name: values and np.array(values) for name, values in part.items()})
        for part in plain["parts"]
    )
    return Alphabet(parts, **{name: plain[name] for name in ALPHABET_FACTS})
