# A megn study. `megn run` builds it into results/<name>, and redoes only what an edit affects.
# Every key is optional, and a single value does for a list.
name: quick

link:
  roll_off: 0.05
  wavelength_nm: 1550
  span:
    length_km: 100
    loss_db_per_km: 0.22
    dispersion_ps_per_nm_km: 16.7
    gamma_per_w_km: 1.3
    noise_figure_db: 6
  # For unequal spans, list what sets each one apart:
  # route: [{length_km: 80}, {length_km: 60, dispersion_ps_per_nm_km: 4.2, extra_loss_db: 2}]

# receiver: {linewidth_khz: 100, pilot_spacing: 32, transceiver_snr_db: 25, code_rate: 0.8}

# An entry is every combination of its values. Any parameter of the link, its spans, the channels and
# the receiver can be a key, such as span_length_km, noise_figure_db, fibre or channels.
sweep:
  # Without and with carrier phase recovery, each at its optimal launch power.
  - {symbol_rate_gbd: 32, spans: [1, 2, 5, 10], phase_window: [null, 32]}
  - {symbol_rate_gbd: 16, spans: 10, phase_window: [null, 32]}
  - symbol_rate_gbd: 32
    spans: 10
    phase_window: [null, 32]
    launch_power_dbm: {from: -4, to: 6, step: 1}

signals:
  - {kind: iid, pmf: [0.4, 0.3, 0.2, 0.1]} # of the amplitudes 1, 3, 5, 7
  - kind: ccdm
    pmf: [0.4, 0.3, 0.2, 0.1]
    blocklength: [10, 40, 100, 400, 2000]
    mapping: [1, 2, 4]
  # - {kind: ess, bits_per_amplitude: 1.75, blocklength: [40, 100], mapping: 4}
  # - {kind: symbols, path: my_symbols.mat, name: my shaper}
  # - {kind: maxwell_boltzmann, entropy_bits: [5, 5.5]}
  # - DP-16QAM

# wdm: {channels: [1, 3, 9], spacing_ghz: 50}

model:
  memory: 50 # M of the paper's models; the refined model needs none

simulation:
  enabled: true
  precision: 0.007 # relative standard error of η
  power_above_optimum_db: -15 # low enough that first-order theory holds
  optimum_spans: 10 # one power for all distances, so that one propagation serves them
  swept_powers: true # and at the sweep's own powers,
  ase: swept # there with the amplifiers' noise
  where: # of those powers only a few, and for two signals
    - {launch_power_dbm: null}
    - {launch_power_dbm: [1, 3, 5], blocklength: 100, mapping: 4}

figures:
  # By default, the figures that answer the study's question. `only: all` draws every kind.
  # Their operating point is chosen from the sweep, unless you give it as in `at: {spans: 5}`.
  # measured: my_lab.csv # points to lay over the curves
  style: {font_size_pt: 8, column_width_in: 3.5, dpi: 200}

# SNR at fixed powers with ASE, on a link of its own. Add `measurements: file.csv` to compare.
experiment:
  spans: 6
  span:
    length_km: 62
    loss_db_per_km: 0.15
    extra_loss_db: 1.7
    dispersion_ps_per_nm_km: 22.4
    effective_area_um2: 153
    noise_figure_db: 5
  launch_power_dbm: 5
  blocklength: [20, 100, 400, 2000]
  precision: 0.01
