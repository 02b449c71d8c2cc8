"""What a receiver reads off an alphabet: pre-FEC BER, Q and NGMI, and a code's net rate.

With m bits in a 2-D symbol's label, the entropy H and a code of the rate R,

    NGMI = 1 − (H − GMI)/m,        net bits = H − rate loss − (1 − R)·m.
"""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import ndtri_exp

from megn_lib.arrays import ComplexArray
from megn_lib.errors import Caveat, caveat
from megn_lib.signals.alphabet import Alphabet

SIGN_BITS = 2
UNIFORM_WITHIN_BITS = 0.01
"""An entropy so near the label's length needs no shaper. It allows for a file's counts."""
LOG_OF_GUESSING = math.log(0.5 - 1e-12)


@dataclass(frozen=True)
class Quality:
    """A value is None for want of labels, or of errors."""

    ber: float | None = None
    q_db: float | None = None
    ngmi: float | None = None


def quality_at(alphabet: Alphabet, snr_db: ArrayLike, phase_variance: ArrayLike = 0.0) -> Quality:
    """The arguments are those of `Alphabet.rate_bits`."""
    if not alphabet.parts:
        return Quality()
    ngmi = (labelled := alphabet.labelled).ngmi(snr_db, phase_variance)
    if not labelled.is_bitwise:
        return Quality(ngmi=ngmi)
    return Quality(*_ber_and_q_db(labelled.log_ber(snr_db, phase_variance)), ngmi)


def counted_quality(
    alphabet: Alphabet, sent: ComplexArray, received: ComplexArray, noise_variance: float
) -> Quality:
    """BER, Q and NGMI as samples show them. The arguments are those of `information_bits`."""
    if not alphabet.parts:
        return Quality()
    labelled = alphabet.labelled
    bits, wrong_bits = labelled.counted(sent, received, noise_variance)
    ber = wrong_bits / labelled.label_bits if labelled.is_bitwise else None
    return Quality(ber, q_db_of(ber or 0), labelled.normalised(bits))


def q_db_of(ber: float) -> float | None:
    """20·log₁₀(√2·erfc⁻¹(2·BER)), or None without errors."""
    return _ber_and_q_db(math.log(ber))[1] if ber > 0 else None


def net_bits(alphabet: Alphabet, code_rate: float | None) -> float | None:
    """The data in a 2-D symbol. None without a code, or where `code_caveats` says why not."""
    if code_rate is None or not alphabet.parts or not _parity_fits(alphabet, code_rate):
        return None
    parity_bits = (1 - code_rate) * alphabet.labelled.label_bits
    bits = alphabet.entropy_bits - (alphabet.rate_loss_bits or 0) - parity_bits
    return bits if bits > 0 else None


def _parity_fits(alphabet: Alphabet, code_rate: float) -> bool:
    """Parity bits are uniform, so a shaped signal has room for them on its signs alone."""
    return not _is_shaped(alphabet) or code_rate >= _lowest_code_rate(alphabet) - 1e-3


def code_caveats(alphabet: Alphabet, code_rate: float | None) -> tuple[Caveat, ...]:
    """Why a code has no net rate on this alphabet, or what that rate leaves out."""
    if code_rate is None:
        return ()
    if alphabet.parts and not _parity_fits(alphabet, code_rate):
        problem = caveat(
            "parity_exceeds_signs",
            "there is no net rate or margin: the parity of a code of rate {code_rate:g} does not "
            "fit on the signs of shaped symbols with {label_bits:g} bits. Take a rate of at least "
            "{lowest_code_rate:.4g}, or a smaller QAM",
            code_rate=code_rate,
            label_bits=alphabet.labelled.label_bits,
            lowest_code_rate=_lowest_code_rate(alphabet),
        )
        return (problem,)
    if net_bits(alphabet, code_rate) is None:
        reason = "parity and rate loss leave no data" if alphabet.parts else "it has no alphabet"
        template = "the signal has no net rate or margin, as {reason}"
        return (caveat("no_net_rate", template, reason=reason),)
    caveats = []
    if not alphabet.labelled.is_bitwise:
        template = "the points have no bit labels, so the margin is that of a symbol-wise decoder"
        caveats.append(caveat("symbol_wise_margin", template))
    if alphabet.rate_loss_bits is None and _is_shaped(alphabet):
        template = "the net rate omits the rate loss of the symbols' shaper; give `--rate-loss`"
        caveats.append(caveat("unknown_rate_loss", template + " (`rate_loss_bits`)"))
    return tuple(caveats)


def _is_shaped(alphabet: Alphabet) -> bool:
    return alphabet.entropy_bits < alphabet.labelled.label_bits - UNIFORM_WITHIN_BITS


def _lowest_code_rate(alphabet: Alphabet) -> float:
    return 1 - SIGN_BITS / alphabet.labelled.label_bits


def _ber_and_q_db(log_ber: float) -> tuple[float, float]:
    """From the logarithm, so that Q stays right where the BER underflows."""
    return math.exp(log_ber), 20 * math.log10(-ndtri_exp(min(log_ber, LOG_OF_GUESSING)))
