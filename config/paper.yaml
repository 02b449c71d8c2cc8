# Sections IV and V of Wu et al., "The Memory-Enhanced Gaussian Noise (MEGN) Model for Fiber-Optic
# Channels", arXiv:2604.11601.
name: paper

link:
  roll_off: 0.05
  wavelength_nm: 1550
  span:
    length_km: 100
    loss_db_per_km: 0.22
    dispersion_ps_per_nm_km: 16.7
    gamma_per_w_km: 1.3
    noise_figure_db: 6

sweep:
  - symbol_rate_gbd: 32
    spans: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
  - symbol_rate_gbd: [16, 32, 56, 72, 100]
    spans: 10

signals:
  - {kind: iid, pmf: [0.4, 0.3, 0.2, 0.1]}
  - kind: ccdm
    pmf: [0.4, 0.3, 0.2, 0.1]
    blocklength: [10, 20, 40, 100, 200, 400, 500, 1000, 2000, 10000]
    mapping: [1, 2, 4]

model:
  memory: 50

# The paper states no launch power.
simulation:
  precision: 0.005
  power_above_optimum_db: [-15, 0]
  optimum_spans: 10

figures:
  only: paper
  symbol_rate_gbd: 32
  spans: 10
  blocklength: 100
  mapping: 4
  covariance_blocklength: [40, 100, 200]
  emulated_symbols: 4e6
  psd_blocklength: [100, 500]
  memory_blocklength: 400
  memory_spans: [1, 5, 10, 15, 20]

experiment:
  symbol_rate_gbd: 32
  spans: 6
  span:
    length_km: 62
    loss_db_per_km: 0.15
    extra_loss_db: 1.7 # makes 11 dB a span
    dispersion_ps_per_nm_km: 22.4
    effective_area_um2: 153
    noise_figure_db: 5
  launch_power_dbm: [-5, 5] # the paper prints −5 dBm, where the blocklength hardly matters
  blocklength: [10, 20, 40, 100, 200, 400, 1000, 2000, 10000]
  mapping: 4 # the paper does not say
  precision: 0.002
  calibration_blocklength: 10000
  # The measured points are not public. To calibrate, give yours or just the SNR to match:
  # measurements: measured_snr.csv
  # calibration_snr_db: 20
