name: stored
link: {span: {noise_figure_db: 5}}
receiver: {transceiver_snr_db: 25}
sweep: {symbol_rate_gbd: 16, spans: 1, phase_window: [null, 32]}
signals: [iid, {kind: ccdm, blocklength: [20, 40], mapping: 4}]
wdm: {channels: [1, 2], spacing_ghz: 25, every_channel: true}
model: {window: 4, memory: 4, resolution: 0.25}
simulation: {precision: 0.02, launch_power_dbm: -10, max_channels: 1}
figures: {only: [covariances, channel_functions], emulated_symbols: 4096, style: {dpi: 30}}
experiment: {symbol_rate_gbd: 16, spans: 1, launch_power_dbm: 2, blocklength: [20, 40], precision: 0.02}
