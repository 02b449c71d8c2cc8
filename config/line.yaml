# A line as it is built: flat amplifiers, so that the ISRS tilt builds up until a ROADM levels it,
# and one long span with backward Raman pumps.
name: line

link:
  symbol_rate_gbd: 64
  span: {fibre: ssmf, length_km: 80, noise_figure_db: 5, amplifier: flat}
  route:
    - roadm: {output_power_dbm: -15}
    - {}
    - amplifier: {tilt_db_per_thz: 0.1, noise_figure_ripple_db: [[-2400, 0.5], [2400, 0]]}
    - {}
    - roadm: {output_power_dbm: -15}
    - length_km: 130
      pumps:
        - {frequency_thz: 204.5, power_mw: 200, direction: backward, loss_db_per_km: 0.25}
        - {frequency_thz: 208, power_mw: 250, direction: backward, loss_db_per_km: 0.25}
    - {}

wdm: {channels: 61, spacing_ghz: 75, every_channel: true}

receiver: {linewidth_khz: 100, pilot_spacing: 32}

sweep: {launch_power_dbm: 2}

signals: 64qam

simulation: false

figures: {only: [route, band]}
