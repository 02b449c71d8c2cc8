# How many subcarriers? A metro and a long-haul link at 96 GBd, with 100 kHz lasers and pilots. Two
# points of each curve are simulated, which takes a few minutes.
name: subcarriers

link:
  symbol_rate_gbd: 96
  span: {length_km: 80, loss_db_per_km: 0.2, noise_figure_db: 5}

receiver: {linewidth_khz: 100, pilot_spacing: 32}

sweep: {spans: [3, 25], subcarriers: [1, 2, 4, 8, 16, 32], launch_power_dbm: 4}

signals: {kind: ess, blocklength: 128, entropy_bits: 5.5}

simulation:
  precision: 0.007
  ase: true
  where: {subcarriers: [1, 8]}

figures:
  only: []
  curves:
    - {name: metro, x: subcarriers, y: [snr_db, achievable_rate_gbps], at: {spans: 3}}
    - {name: long_haul, x: subcarriers, y: [snr_db, achievable_rate_gbps], at: {spans: 25}}
