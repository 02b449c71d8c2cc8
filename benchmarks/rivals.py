"""Other people's programs, driven on the same problem as ours."""

import numpy as np

from megn_lib import Link
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S


def gnpy_eta(link: Link) -> float:
    """GNPy's numerical GN model for one channel over the link's first span."""
    from gnpy.core.elements import Fiber
    from gnpy.core.info import create_arbitrary_spectral_information
    from gnpy.core.parameters import SimParams
    from gnpy.core.science_utils import NliSolver, RamanSolver

    span, power_w = link.spans[0], 1e-3
    SimParams.set_params(
        {
            "raman_params": {"flag": False},
            "nli_params": {
                "method": "ggn_spectrally_separated",
                "dispersion_tolerance": 0.02,
                "phase_shift_tolerance": 0.1,
            },
        }
    )
    fibre = Fiber(
        uid="span",
        params={
            "length": span.length_km,
            "length_units": "km",
            "loss_coef": span.loss_db_per_km,
            "dispersion": span.dispersion_ps_per_nm_km * 1e-6,
            "gamma": span.gamma_per_w_km * 1e-3,
            "pmd_coef": 0,
        },
    )
    # GNPy fits its dispersion to three channels at least, so two dark ones stand far off.
    centre_hz = SPEED_OF_LIGHT_M_PER_S / (link.wavelength_nm * 1e-9)
    spectrum = create_arbitrary_spectral_information(
        frequency=centre_hz + np.array([-1e12, 0, 1e12]),
        pch=np.array([1e-15, power_w, 1e-15]),
        baud_rate=link.symbol_rate_gbd * 1e9,
        slot_width=100e9,
        roll_off=link.roll_off,
        tx_osnr=100,
        tx_power=power_w,
    )
    profile = RamanSolver.calculate_attenuation_profile(spectrum, fibre)
    return float(NliSolver.compute_nli(spectrum, profile, fibre)[1] / power_w**3)
