"""Other people's programs, driven on the same problem as ours."""

import logging

import numpy as np
from scipy import fft

from megn_lib import Link
from megn_lib.arrays import ComplexArray
from megn_lib.link.span import SPEED_OF_LIGHT_M_PER_S
from megn_lib.simulation.simulator import Simulator
from megn_lib.simulation.tally import Tally, frame_sums


def opticommpy_eta(
    simulator: Simulator, steps_per_span: int, dtype: type, iterations: int
) -> float:
    """η of the simulator's first batch, with OptiCommPy's `manakovSSF` in place of our solver."""
    from optic.models.channels import manakovSSF
    from optic.utils import parameters

    link, frame, power_w = simulator.link, simulator.frame, simulator.propagator.power_w
    logging.disable(logging.WARNING)  # it would report each step that stops at maxIter
    span, settings = link.spans[0], parameters()
    vars(settings).update(
        Fs=link.symbol_rate_gbd * 1e9 * frame.samples / frame.symbols,
        Fc=SPEED_OF_LIGHT_M_PER_S / (link.wavelength_nm * 1e-9),
        Ltotal=link.length_km,
        Lspan=span.length_km,
        hz=span.length_km / steps_per_span * (1 + 1e-12),
        alpha=span.loss_db_per_km,
        D=span.dispersion_ps_per_nm_km,
        gamma=span.gamma_per_w_km,
        amp="ideal",
        nlprMethod=False,
        prec=dtype,
        maxIter=iterations,
        prgsBar=False,
        saveSpanN=[],
    )
    sent, scale = simulator.symbols(0, batch=0), np.sqrt(power_w / 2)
    field = fft.ifft(simulator.transceiver.transmit([sent], [0]), norm="forward") * scale
    columns: ComplexArray = field.reshape(-1, frame.samples).T.astype(dtype)
    output = manakovSSF(columns, settings).T.reshape(field.shape) / scale
    spread = sum(map(link.spread_symbols, link.spans))
    received = simulator.transceiver.receive(fft.fft(output, norm="forward"), spread, 0)
    tally = Tally()
    tally.add(frame_sums(sent, received))
    return tally.noise_to_signal()[0] / power_w**2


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
