"""What the name of a column or a variable says about its content."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_LOWER = r"(?:[^\W\dA-Z_]|\N{REPLACEMENT CHARACTER})"
_WORD = re.compile(rf"[A-Z]+(?!{_LOWER})|[A-Z]?{_LOWER}+|\d+|±")
# The V of "XI (V)" is not the vertical polarization.
_VOLTS = re.compile(r"(?<=[ _])\(V\)|\[V\]|\b[mµu]V\b")
_QUADRATURES = {
    **dict.fromkeys(("i", "r", "re", "real", "inphase"), "i"),
    **dict.fromkeys(("q", "im", "imag", "imaginary", "quad", "quadrature"), "q"),
}
_QUADRATURE = "|".join(_QUADRATURES)
# Words typed without a gap: "xi", "imy", "txx", "ypol". "rx" is the receiver, not Re x.
_COMPOUNDS = (
    re.compile(rf"(tx|rx|pol)?([xyhv])(pol)?({_QUADRATURE})?"),
    re.compile(rf"(?!r[xyhv])(tx|rx)?({_QUADRATURE})([xyhv])?"),
)
_POLARIZATION_PAIRS = (("x", "y"), ("h", "v"), ("0", "1"), ("1", "2"))

SENT = {"tx", "sent", "transmitted", "transmit", "ref", "reference"}
RECEIVED = {"rx", "received", "receive", "recv"}
_INDEX = {"index", "idx", "unnamed", "id", "row", "no", "nr", "label", "labels", "bits"}
_LABEL = {"label", "labels", "bits", "symbol", "gray", "code"}
_PROBABILITY = {"prob", "probs", "proba", "probability", "probabilities", "pmf", "prior", "priors"}
# In order of precedence: "snr_std" is an error, and "SNR at N" is an SNR.
_MEASURED = {
    "error": {"error", "errors", "err", "std", "stdev", "stddev", "stderr", "sd", "se", "sem"}
    | {"sigma", "uncertainty", "unc", "ci", "errorbar", "yerr", "dsnr", "±"},
    "SNR": {"snr", "snrdb", "snreff", "esnr", "gsnr"},
    "blocklength": {"n", "l", "blocklength", "blocklengths", "blocklen", "blocksize", "block"}
    | {"length"},
}


class Role(NamedTuple):
    """The part of a signal that a name stands for. What the name leaves open is ""."""

    stem: tuple[str, ...]
    polarization: str
    quadrature: str


def words(name: str) -> list[str]:
    """Split a name as a reader would.

    >>> words("txSymbols_XI2")
    ['tx', 'symbols', 'x', 'i', '2']
    """
    found: list[str] = []
    name = re.sub(r"(?i)in[-_ ]?phase", "_inphase_", _VOLTS.sub("", name))
    for word in map(str.lower, _WORD.findall(name)):
        compound = _COMPOUNDS[0].fullmatch(word) or _COMPOUNDS[1].fullmatch(word)
        found += filter(None, compound.groups()) if compound else [word]
    return found


def plain_name(name: str) -> str:
    """So that "Launch power (dBm)" is launch_power_dbm."""
    return "_".join(re.findall(r"[^\W_]+", name.lower()))


def roles(names: Sequence[str]) -> list[Role]:
    """Read the names together, for "xi" is in phase beside "xq" but imaginary beside "xr"."""
    split = [words(name) for name in names]
    vocabulary = {word for name in split for word in name}
    i_is_imaginary = bool(vocabulary & {"r", "re", "real"}) and not any(
        _QUADRATURES.get(word) == "q" for word in vocabulary
    )
    quadratures = _QUADRATURES | {"i": "q"} if i_is_imaginary else _QUADRATURES
    return [_role(name, quadratures) for name in split]


def _role(name: list[str], quadratures: dict[str, str]) -> Role:
    stem = list(name)

    def take(*choices: str) -> str:
        found = [word for word in stem if word in choices]
        if len(found) != 1:
            return ""
        stem.remove(found[0])
        return found[0]

    quadrature = quadratures.get(take(*quadratures), "")
    polarization = take("x", "y", "h", "v")
    # A digit alone says too little: "run1" and "run2" are no pair.
    if not polarization and (quadrature or any(word.startswith("pol") for word in stem)):
        polarization = take("0", "1", "2")
    return Role(tuple(stem), polarization, quadrature)


def signal_groups(names: Sequence[str]) -> list[list[int]]:
    """Find the sets of names that make up one signal, as positions in the order XI, XQ, YI, YQ.

    >>> signal_groups(["tx_y", "time", "tx_x", "Q", "I"])
    [[2, 0], [4, 3]]
    """
    by_stem = defaultdict(list)
    for position, (stem, polarization, quadrature) in enumerate(roles(names)):
        if polarization or quadrature:
            family = (stem, bool(polarization), bool(quadrature), polarization in ("h", "v"))
            by_stem[family].append((polarization, quadrature, position))
    groups = []
    for members in map(sorted, by_stem.values()):
        parts = [member[:2] for member in members]
        complete = [[(parts[0][0], "i"), (parts[0][0], "q")]]
        for x, y in _POLARIZATION_PAIRS:
            complete += [[(x, ""), (y, "")], [(x, "i"), (x, "q"), (y, "i"), (y, "q")]]
        if parts in complete:
            groups.append([member[2] for member in members])
    return groups


def is_index(name: str) -> bool:
    return name == "#" or bool(_INDEX.intersection(words(name)))


def is_label(name: str) -> bool:
    return bool(_LABEL.intersection(words(name)))


def is_probability(name: str) -> bool:
    # "p" must stand alone, or "P_dBm" would count.
    field = "".join(words(name.rpartition(".")[2]))
    return field in ("p", "px", "weight", "weights") or bool(_PROBABILITY.intersection(words(name)))


def measured_quantity(name: str) -> str | None:
    """Return "blocklength", "SNR" or "error" for a column of measurements that says which."""
    spelled = {*words(name.replace("+/-", "±")), *re.findall(f"{_LOWER}+", name.lower())}
    return next((quantity for quantity, known in _MEASURED.items() if spelled & known), None)


def is_meaningful(name: str) -> bool:
    """Whether some reader would act on this name, which tells a header from a title."""
    (role,) = roles([name])
    return bool(
        role.polarization
        or role.quadrature
        or is_index(name)
        or is_probability(name)
        or measured_quantity(name)
    )
