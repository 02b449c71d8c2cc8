# What short blocks gain: without carrier phase recovery, with an ideal one, and with real lasers.
sweep:
  - {spans: 10, phase_window: [null, 32]}
  - {spans: 10, linewidth_khz: 100, pilot_spacing: 32}
signals: {kind: ccdm, blocklength: [20, 40, 100, 200, 400, 1000, 4000]}
simulation: false
figures: {only: shaping_gain}
