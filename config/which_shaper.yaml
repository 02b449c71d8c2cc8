# Which shaper for my link? Put in your link and receiver, and run `megn run config/which_shaper.yaml`.
# The report opens with the shaper that carries the most bits, and how far it is from the limit.
name: which_shaper

link:
  symbol_rate_gbd: 32
  span: {length_km: 100, loss_db_per_km: 0.22, noise_figure_db: 6}

wdm: {channels: 3, spacing_ghz: 50}

receiver: {transceiver_snr_db: 25, linewidth_khz: 100, pilot_spacing: 32}

sweep: {spans: 10}

# All are shaped 64-QAM. Short blocks cause less interference, but lose more rate.
signals:
  - iid
  - {kind: ccdm, blocklength: [20, 40, 100, 200, 400, 1000, 4000], mapping: [1, 4]}
  - kind: ess
    blocklength: [20, 40, 100, 200, 400, 1000]
    mapping: 4
    bits_per_amplitude: [1.6, 1.7, 1.8]
  - {kind: maxwell_boltzmann, entropy_bits: {from: 5.0, to: 6.0, step: 0.25}}

simulation: false

figures: {only: [shaping_gain, signals, parameters]}
