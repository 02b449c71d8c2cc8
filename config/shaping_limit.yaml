# How much can correlated energies gain at most? CCDM, ESS, sequence selection and the matched shaper
# under that limit, with and without a real receiver. It takes about two minutes on two cores.
name: shaping_limit

sweep:
  - {spans: 10}
  - {spans: 10, linewidth_khz: 100, pilot_spacing: 32}

# All carry 1.8 bits an amplitude on 64QAM. Gains count from the first, which is Maxwell–Boltzmann.
signals:
  - {kind: iid, name: i.i.d., pmf: [0.41493, 0.31713, 0.18524, 0.0827]}
  - {kind: ccdm, bits_per_amplitude: 1.8, blocklength: [200, 400, 1000, 2000, 4000, 10000]}
  - {kind: ess, bits_per_amplitude: 1.8, blocklength: [50, 100, 200, 400, 1000, 2000]}
  - {kind: matched, bits_per_amplitude: 1.8}

# Selection by the field also uses the signs, so the limit of energy shaping does not bind it.
selection: {signals: i.i.d., metric: [field, energy], block: 128, candidates: 16}

simulation: false

figures: {only: shaping_gain}
