format_version: 1
name: stored
link:
  symbol_rate_gbd: 32.0
  roll_off: 0.05
  wavelength_nm: 1550.0
  span: {noise_figure_db: 5.0}
  route:
  - roadm:
      output_power_dbm: -15.0
      booster:
        tilt_db_per_thz: 0.0
        gain_ripple_db: []
        noise_figure_ripple_db: []
        noise_figure_by_power_db: []
  - {}
receiver: {transceiver_snr_db: 25.0, code_rate: 0.8}
sweep:
- symbol_rate_gbd: [16.0]
- symbol_rate_gbd: [16.0]
  phase_window: [64]
  pilot_spacing: [16]
  linewidth_khz: [100.0]
signals:
- kind: iid
  pmf: [0.4, 0.3, 0.2, 0.1]
- kind: ccdm
  blocklength: [20]
  mapping: [4]
  pmf: [0.4, 0.3, 0.2, 0.1]
wdm:
  channels: [1, 2]
  spacing_ghz: 25.0
  every_channel: false
model:
  memory: 4
  memory_tolerance: [0.01, 0.001]
  window: 4
  resolution: 0.25
simulation:
  enabled: false
  precision: 0.005
  launch_power_dbm: []
  ase: false
  max_channels: 9
  seed: 0
  step_refinement: 1.0
  estimator: controlled
figures:
  at: {}
  curves: []
  maps: []
  emulated_symbols: 4096
  only: [covariances]
  style: {font_size_pt: 8.0, column_width_in: 3.5, dpi: 30}
threads: 1
