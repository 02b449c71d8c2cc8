# Which symbol rate suits a 75 GHz grid? A faster signal carries more until the ROADMs' filters cut
# into it, and each ROADM narrows the passband further. Here one stands ahead of every span.
name: filters

link:
  roll_off: 0.05
  span:
    length_km: 60
    loss_db_per_km: 0.2
    noise_figure_db: 5
    roadm: {output_power_dbm: -14, passband_ghz: 72, passband_edge_ghz: 10}

wdm: {channels: 3, spacing_ghz: 75}

receiver: {transceiver_snr_db: 21}

sweep:
  spans: [1, 3, 6, 12]
  symbol_rate_gbd: {from: 58, to: 74, step: 4}

signals: 64qam

simulation: false

figures:
  only: []
  curves:
    - {name: filters, x: symbol_rate_gbd, y: [achievable_rate_gbps, snr_db], by: spans}
