"""What a format without symmetry adds to the refined model; docs/theory/refined.md derives it.

For i.i.d. symbols, the mean of a product is a sum over the ways to group its factors, of the
groups' cumulants, where each group shares a time. That gives the exact η twice: of the real
symbols, and of the symmetric ones that the refined model has counted. The difference is added.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.covariances.symbol_moments import Field, SymbolMoments
from megn_lib.errors import Caveat, caveat
from megn_lib.kernels.amplitudes import C0
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.memo import Memo

Nodes = list[tuple[float, KernelSet]]
Grouping = tuple[tuple[int, ...], ...]
Groups = tuple[tuple[Field, ...], ...]

POLARIZATIONS = (0, 1)
LEFT, RIGHT = {0, 1, 2}, {3, 4, 5}
"""The places of a_k·a_l*·a_m in the NLI, and of the same three in its conjugate."""
MIDDLES = {1, 4}
NOTABLE_LEAK = 0.1
UNPOLARIZED = np.eye(2, dtype=complex)
NO_LEAK = np.zeros((2, 2), dtype=complex)


class Neighbours(NamedTuple):
    """The neighbours that carry one signal.

    `nodes` are their weighted pair kernels. `rotation` is Σ (P_neighbour/P)·μ(0), in 1/W.
    """

    covariances: Covariances
    nodes: Nodes
    rotation: float


def format_cross_eta(
    memo: Memo,
    own: Covariances,
    others: Sequence[Neighbours],
    own_nodes: Nodes,
    gamma_factor: float,
) -> float:
    """What to add to the refined cross-channel η, in 1/W². `own_nodes` are `format_kernels`, whose
    weights hold the square of `gamma_factor`. They are read only if `own` is asymmetric."""
    leak, eta = _leak(others), 0.0
    for other in others:
        if own.is_asymmetric or other.covariances.is_asymmetric:
            moments = memo(_moments, other.covariances)
            added = _neighbour_weights(memo, moments, memo(_moments, own).coherency)
            added -= _neighbour_weights(memo, moments.symmetrised, UNPOLARIZED)
            eta += sum(w * float(added @ _pair_kernels(k)) for w, k in other.nodes)
    if not (own.is_asymmetric and leak.any()):
        return float(eta + abs(leak[0, 1]) ** 2)
    for weight, kernels in own_nodes:
        with_leak = _psd(memo, kernels, _moments(own), leak / gamma_factor)
        eta += weight * kernels.integrate(with_leak - _psd(memo, kernels, _moments(own)))
    return float(eta)


def format_psd(memo: Memo, kernels: KernelSet, own: Covariances) -> RealArray:
    """What to add to the refined Rs·G(f)/P³ of the channel's own NLI, at the kernels' f."""
    moments = _moments(own)
    return _psd(memo, kernels, moments) - _psd(memo, kernels, moments.symmetrised)


def format_caveats(neighbours: Sequence[Neighbours], eta: float) -> Iterator[Caveat]:
    """For a channel whose whole refined η is `eta`."""
    if (leaked := abs(_leak(neighbours)[0, 1]) ** 2) > NOTABLE_LEAK * eta:
        yield caveat(
            "polarized_neighbours",
            "about {share:.0%} of η is a steady mixing of x and y by polarized neighbours. It "
            "takes every channel to keep its state of polarization, and a receiver's 2×2 "
            "equaliser would undo it",
            share=min(leaked / eta, 1),
        )


def _leak(neighbours: Sequence[Neighbours]) -> ComplexArray:
    """Averaged over their symbols, the neighbours act on ours as one Jones matrix."""
    polarized = (other for other in neighbours if other.covariances.is_asymmetric)
    matrices = (n.rotation * (_moments(n.covariances).coherency - UNPOLARIZED) for n in polarized)
    return np.asarray(math.sqrt(C0) * sum(matrices, NO_LEAK), dtype=complex)


def _moments(covariances: Covariances) -> SymbolMoments:
    names = ("x_x", "x_x_imbalance", "x_y", "xx_x", "xx_y")
    at_delay_zero = (float(covariances.moments[name][0]) for name in names)
    return covariances.symbol_moments or SymbolMoments.of_energies(*at_delay_zero)


def _psd(
    memo: Memo, kernels: KernelSet, moments: SymbolMoments, leak: ComplexArray = NO_LEAK
) -> RealArray:
    """The NLI's density, with leak·a added to it, once each polarization's gain is fitted."""
    weights, linear, coherency = memo(_own_weights, moments), kernels["linear"], moments.coherency
    power = (
        weights["offset"] * kernels["offset"]
        + np.einsum("ij,fi,fj->f", weights["linear"], linear, linear.conj())
        + np.einsum("ijc,fijc->f", weights["paired"], kernels["paired"])
        + kernels["mixing"] @ weights["mixing"]
    )
    follows = np.einsum("fi,ipr->fpr", linear, weights["follows"])  # E[NLI·a†]
    leaked = leak @ coherency
    power += np.einsum("fpr,pr->f", 2 * follows + leaked, leak.conj())

    own, powers = np.einsum("fpp->fp", follows + leaked), coherency.diagonal().real
    gains = kernels.weights @ own / np.where(powers > 0, powers, 1)
    return (power - (2 * own - gains * powers) @ gains.conj()).real / 2


def _own_weights(moments: SymbolMoments) -> dict[str, ComplexArray]:
    """Each kernel's weight in Σ E|NLI|², and as `follows` those of `linear` in E[NLI·a†]."""
    shapes = {"offset": (), "linear": (3, 3), "paired": (2, 2, 2), "mixing": 2}
    weights = {name: np.zeros(shape, dtype=complex) for name, shape in shapes.items()}
    weights["follows"], cumulant = np.zeros((3, 2, 2), dtype=complex), cache(moments.cumulant)
    for (name, index, groups), count in _own_terms().items():
        weights[name][index] += count * math.prod(map(cumulant, groups))
    return weights


@cache
def _own_terms() -> Counter[tuple[str, tuple[int, ...], Groups]]:
    """How often each product of cumulants weighs each kernel."""
    terms = []
    for p, q, r in product(POLARIZATIONS, repeat=3):
        nli = [Field(q, False), Field(q, True), Field(p, False)]
        conjugate = [Field(r, True), Field(r, False), Field(p, True)]
        for grouping, groups in _terms(nli + conjugate):
            terms.append((*_kernel_of(grouping), groups))
        for grouping, groups in _terms([*nli, Field(r, True)]):
            (with_symbol,) = (group for group in grouping if 3 in group)
            terms.append(("follows", (_kind(LEFT.intersection(with_symbol)), p, r), groups))
    return Counter(terms)


def _kernel_of(grouping: Grouping) -> tuple[str, tuple[int, ...]]:
    """See `format_kernels`."""
    shared = [group for group in map(set, grouping) if group & LEFT and group & RIGHT]
    if not shared:
        return "offset", ()
    if len(shared) == 3:
        return "mixing", (int(MIDDLES not in shared),)
    left, right = (min((group & side for group in shared), key=len) for side in (LEFT, RIGHT))
    if len(shared) == 1:
        return "linear", (_kind(left), _kind(right))
    return "paired", (_kind(left), _kind(right), int(left | right not in shared))


def _kind(places: set[int]) -> int:
    """0 for a plain symbol alone, 1 for the conjugated one alone, and 2 for all three."""
    return 2 if len(places) == 3 else int(places < MIDDLES)


def _neighbour_weights(
    memo: Memo, moments: SymbolMoments, own_coherency: ComplexArray
) -> RealArray:
    return np.einsum("kqr,qr->k", memo(_neighbour_matrices, moments), own_coherency).real / 2


def _neighbour_matrices(moments: SymbolMoments) -> ComplexArray:
    """A neighbour b multiplies our symbols by M = b_l†·b_m + b_m·b_l†.

    These are the weights of `_pair_kernels` in the covariance of M's columns q and r.
    """

    def entry(row: int, column: int) -> list[tuple[int, int]]:
        """The polarizations of b_l and b_m in its terms."""
        return [(column, row)] + [(s, s) for s in POLARIZATIONS if row == column]

    kernels = [((0, 1, 2, 3),), ((0, 2), (1, 3)), ((0, 3), (1, 2))]
    matrices = np.zeros((len(kernels), 2, 2), dtype=complex)
    for p, q, r in product(POLARIZATIONS, repeat=3):
        for (l1, m1), (l2, m2) in product(entry(p, q), entry(p, r)):
            fields = [Field(l1, True), Field(m1, False), Field(l2, False), Field(m2, True)]
            terms = dict(_terms(fields))  # the one term left out is M's mean
            matrices[:, q, r] += [math.prod(map(moments.cumulant, terms[k])) for k in kernels]
    return matrices


def _pair_kernels(kernels: KernelSet) -> RealArray:
    """With all four of the neighbour's symbols at one time; in pairs; and in crossed pairs."""
    exchange = (kernels["z_z"][0].sum() - kernels["z_z"][0, 0] / 2) / 5
    return np.array([kernels["phi2"][0], kernels["phi1"][0] / 3, exchange])


def _terms(fields: Sequence[Field]) -> Iterator[tuple[Grouping, Groups]]:
    for grouping in _groupings(tuple(range(len(fields)))):
        groups = (tuple(sorted(fields[place] for place in group)) for group in grouping)
        yield grouping, tuple(sorted(groups))


def _groupings(places: tuple[int, ...]) -> Iterator[Grouping]:
    """Every partition in which no place stands alone, as symbols have zero mean."""
    if not places:
        yield ()
    for size in range(1, len(places)):
        for partners in combinations(places[1:], size):
            rest = tuple(place for place in places[1:] if place not in partners)
            yield from (((places[0], *partners), *others) for others in _groupings(rest))
