# SNR against blocklength as neighbours are added. Up to 9 channels are simulated too, which takes
# about two minutes on two cores.
name: wdm

sweep: {symbol_rate_gbd: 32, spans: 5}

signals:
  - kind: ccdm
    blocklength: [10, 20, 40, 100, 200, 400, 1000, 2000, 10000]
    mapping: 4

wdm:
  channels: [1, 3, 9, 81]
  spacing_ghz: 50

simulation:
  precision: 0.01
  blocklength: [20, 400]
  max_channels: 9

figures:
  only: channels
