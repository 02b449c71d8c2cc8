format_version: 1
name: stored
link:
  symbol_rate_gbd: 32.0
  roll_off: 0.05
  wavelength_nm: 1550.0
  span: {noise_figure_db: 5.0}
receiver: {transceiver_snr_db: 25.0}
sweep:
- symbol_rate_gbd: [16.0]
  spans: [1]
  phase_window: [null, 32]
signals:
- kind: iid
  pmf: [0.4, 0.3, 0.2, 0.1]
- kind: ccdm
  blocklength: [20, 40]
  mapping: [4]
  pmf: [0.4, 0.3, 0.2, 0.1]
wdm:
  channels: [1, 2]
  spacing_ghz: 25.0
  every_channel: true
model:
  memory: 4
  memory_tolerance: [0.01, 0.001]
  window: 4
  resolution: 0.25
simulation:
  enabled: true
  precision: 0.02
  launch_power_dbm: [-10.0]
  ase: false
  max_channels: 1
  seed: 0
  step_refinement: 1.0
  estimator: controlled
figures:
  at: {}
  curves: []
  maps: []
  emulated_symbols: 4096
  only: [covariances, channel_functions]
  style: {font_size_pt: 8.0, column_width_in: 3.5, dpi: 30}
experiment:
  symbol_rate_gbd: 16.0
  spans: 1
  span: {}
  launch_power_dbm: [2.0]
  blocklength: [20, 40]
  mapping: 4
  pmf: [0.4, 0.3, 0.2, 0.1]
  precision: 0.02
threads: 1
