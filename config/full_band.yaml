# A fully loaded C band, with dispersion slope and Raman scattering. tables/channels.parquet and
# the figure `band` give each channel's SNR and rate.
name: full_band

link:
  symbol_rate_gbd: 32
  roll_off: 0.15
  span: {fibre: ssmf, length_km: 95, noise_figure_db: 5}

wdm: {channels: 76, spacing_ghz: 50, every_channel: true}

receiver: {phase_window: 64, transceiver_snr_db: 25}

sweep: {spans: 8, launch_power_dbm: 0}

signals:
  - DP-16QAM
  - {kind: ccdm, blocklength: 400, mapping: 4}

simulation: false

figures: {only: band}
