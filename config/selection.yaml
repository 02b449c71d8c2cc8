# What sequence selection gains behind a real receiver, by the simulator. The energy dispersion index
# is the baseline. It takes about five minutes on two cores.
name: selection

sweep: {symbol_rate_gbd: 32, spans: 10}

receiver: {linewidth_khz: 100, pilot_spacing: 32}

signals: {kind: ccdm, blocklength: 256, mapping: 4}

selection:
  metric: [field, energy, edi]
  candidates: [32, 2, 8] # each at the first block length
  block: [256, 64, 1024] # each with the first number of candidates
  edi_window: [32, 128]

simulation: false

figures: {only: selection}
