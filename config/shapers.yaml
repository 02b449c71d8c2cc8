# CCDM, sphere shaping and a file of symbols in one figure. To write the file, run
#   python docs/sequence_selection.py config/selected.npy
name: shapers

sweep: {symbol_rate_gbd: 32, spans: 10}

signals:
  - iid
  - {kind: ccdm, blocklength: [20, 40, 100, 200, 400, 1000, 4000], mapping: 4}
  - {kind: ess, blocklength: [20, 40, 100, 200, 400, 1000, 4000], mapping: 4, bits_per_amplitude: 1.8}
  - {kind: symbols, path: selected.npy, name: sequence selection}

simulation:
  blocklength: [20, 100, 1000]

figures:
  only: signals
