# What digital back-propagation gains with each step a span, at the best launch power: much for a
# lone channel, and little in a band, whose other channels' NLI it cannot reach.
name: backpropagation

link:
  span: {length_km: 100}

sweep:
  symbol_rate_gbd: 32
  spans: 4
  channels: [1, 3]
  backprop_steps: [null, 1, 2, 4, 8]

wdm: {spacing_ghz: 37.5}

signals: 16qam

simulation: {ase: true, power_above_optimum_db: 0, precision: 0.02}

figures:
  only: []
  curves: {x: backprop_steps, y: [snr_db, launch_power_dbm], by: channels, name: gain}
