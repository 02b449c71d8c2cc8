"""From flags to a link and its channels."""

import re
from dataclasses import fields
from typing import Any

from megn_lib.cli.options import flag_of
from megn_lib.errors import InputError, require_integer
from megn_lib.link.link import MAX_SPANS, Link
from megn_lib.link.span import Span
from megn_lib.loading import read_constellation, read_symbols
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Channel, Signal
from megn_lib.signals.ess import Ess
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.signals.source import PAPER_PMF

Flags = dict[str, Any]

GOES_WITH = {
    # The first of these that is given decides the signal; then only its companions may be given.
    "symbols": {"variable"},
    "constellation": {"variable"},
    "entropy_bits": {"order"},
    "order": set(),
    "max_energy": {"blocklength", "mapping", "shaper", "pmf"},
    "bits_per_amplitude": {"blocklength", "mapping", "shaper", "pmf"},
    "blocklength": {"mapping", "shaper", "pmf"},
    "pmf": {"mapping"},
    "mapping": set(),  # all mappings of i.i.d. amplitudes are one and the same signal
}


def link_from(flags: Flags) -> Link:
    require_integer("spans", flags["spans"], 1, MAX_SPANS)
    span = Span(**{field.name: flags[field.name] for field in fields(Span) if field.name in flags})
    return Link(
        symbol_rate_gbd=flags["symbol_rate_gbd"],
        spans=[span] * flags["spans"],
        roll_off=flags["roll_off"],
        wavelength_nm=flags["wavelength_nm"],
    )


def channels_from(flags: Flags) -> tuple[Channel, ...]:
    return Channel.comb(
        _signal_from(flags), count=flags["channels"], spacing_ghz=flags["spacing_ghz"]
    )


def _signal_from(flags: Flags) -> Signal:
    _refuse_unused(flags)
    pmf = PAPER_PMF if flags["pmf"] is None else flags["pmf"]
    if flags["symbols"]:
        return read_symbols(flags["symbols"], flags["variable"])
    if flags["constellation"]:
        return read_constellation(flags["constellation"], flags["variable"])
    if flags["entropy_bits"] is not None:
        order = _qam_order(flags["order"] or "64qam")
        return Constellation.maxwell_boltzmann(entropy_bits=flags["entropy_bits"], order=order)
    if (name := flags["order"]) is not None:
        return Gaussian() if name.lower() == "gaussian" else Constellation.qam(_qam_order(name))
    if flags["blocklength"] is None:
        return Constellation.from_pmf(pmf)

    block = {"blocklength": flags["blocklength"], "mapping": flags["mapping"] or 4}
    ccdm = Ccdm(**block, pmf=pmf)
    if flags["shaper"] != "ess":
        return ccdm
    if flags["max_energy"] is not None:
        return Ess(**block, amplitudes=len(pmf), max_energy=flags["max_energy"])
    rate = flags["bits_per_amplitude"]
    if rate is None:
        rate = ccdm.bits_per_block / ccdm.blocklength
    return Ess.at_rate(**block, amplitudes=len(pmf), bits_per_amplitude=rate)


def _refuse_unused(flags: Flags) -> None:
    """A flag that would be ignored means that the user expects another signal than they get."""
    given = [name for name in (*GOES_WITH, "shaper", "variable") if flags[name] is not None]
    if {"max_energy", "bits_per_amplitude"} & {*given} and flags["shaper"] != "ess":
        raise InputError("--max-energy and --shaping-rate need --shaper ess")
    if flags["shaper"] and flags["blocklength"] is None:
        raise InputError("needs --blocklength", "shaper")
    if given == ["variable"]:
        raise InputError("needs --symbols or --constellation", "variable")
    for name in given[1:]:
        if name not in GOES_WITH[given[0]]:
            raise InputError(f"cannot be combined with {flag_of(given[0])}", name)


def _qam_order(name: str) -> int:
    plain = re.sub(r"[-_ ]", "", name.lower()).replace("qpsk", "4qam")
    match = re.fullmatch(r"(\d{1,6})qam|qam(\d{1,6})", plain)
    if not match:
        raise InputError(
            f"got {name!r}; allowed are qpsk, 16qam, 64qam, … and, without --entropy, gaussian",
            "order",
        )
    return int(match[1] or match[2])
