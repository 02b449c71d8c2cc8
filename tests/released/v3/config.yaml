name: stored
link: {span: {noise_figure_db: 5}, route: [{roadm: {output_power_dbm: -15}}, {}]}
receiver: {transceiver_snr_db: 25, code_rate: 0.8}
sweep:
  - {symbol_rate_gbd: 16}
  - {symbol_rate_gbd: 16, linewidth_khz: 100, pilot_spacing: 16, phase_window: 64}
signals: [iid, {kind: ccdm, blocklength: 20, mapping: 4}]
wdm: {channels: [1, 2], spacing_ghz: 25}
model: {window: 4, memory: 4, resolution: 0.25}
simulation: false
figures: {only: [covariances], emulated_symbols: 4096, style: {dpi: 30}}
