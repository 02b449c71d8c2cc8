"""SNR = P/(P_ASE + ηP³), with every power summed over both polarizations."""

from megn_lib.units import dbm_to_w, to_db, w_to_dbm


def snr_db(eta: float, noise_w: float, launch_power_dbm: float) -> float:
    power_w = dbm_to_w(launch_power_dbm)
    return to_db(power_w / (noise_w + eta * power_w**3))


def optimal_power_dbm(eta: float, noise_w: float) -> float:
    """The power at which the NLI is half the noise."""
    return w_to_dbm((noise_w / (2 * eta)) ** (1 / 3))
