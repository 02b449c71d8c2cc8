"""The amplifiers' noise, channel by channel."""

from collections.abc import Sequence

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.comb import Slot
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.link import Link
from megn_lib.link.profile import power_decays_per_km, raman_log_gains
from megn_lib.link.span import Span


def ase_powers_w(link: Link, slots: Sequence[Slot], launch_power_w: float) -> RealArray:
    """Indexed [amplifier, channel], over both polarizations and referred to the launch powers.

    Each amplifier restores every channel's power, so a channel's gain, and with it its noise,
    follows its own loss. A link with no slope at all is the same at every frequency, the photon's
    energy included.
    """
    offsets_thz = np.array([slot.offset_ghz for slot in slots]) / 1e3
    scale = np.array([slot.symbol_rate_gbd for slot in slots]) / link.symbol_rate_gbd
    if link.depends_on_frequency:
        scale = scale * (1 + offsets_thz * 1e3 * link.wavelength_nm / SPEED_OF_LIGHT_M_PER_S)
    powers_w = launch_power_w * 10 ** (np.array([slot.relative_power_db for slot in slots]) / 10)

    def of(span: Span) -> RealArray:
        more_decay = power_decays_per_km(span, offsets_thz) - span.power_decay_per_km
        raman = raman_log_gains(span, offsets_thz, powers_w, np.array([span.length_km]))[0]
        return link.amplifier_noise_w(span) * scale * np.exp(more_decay * span.length_km - raman)

    by_span = {span: of(span) for span in set(link.spans)}
    return np.array([by_span[span] for span in link.spans])
