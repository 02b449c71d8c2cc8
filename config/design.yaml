# The highest net rate that keeps a margin of 1 dB, for one channel of a full C band. At each
# distance megn chooses the QAM, the shaper and its rate, the subcarriers, the window and the power.
name: design

link:
  symbol_rate_gbd: 118
  span: {fibre: ssmf, length_km: 80, noise_figure_db: 5}

wdm: {channels: 32, spacing_ghz: 150}

receiver:
  linewidth_khz: 100
  pilot_spacing: 32
  transceiver_snr_db: 22
  code_rate: 0.8
  ngmi_threshold: 0.85

sweep: {spans: [1, 3, 6, 12, 24, 48]}

design: {max_blocklength: 256, margin_db: 1}

simulation: false
