# A sampling pair as the reference, with errors that are far above the item's scatter.
format: 1
method: power-factor
item: {resolution: 0.000001}
repeats: 5
functional_check: false
points:
- {name: P1, voltage: 230 V, current: 5 A, power_factor: 0.2L, frequency: 50 Hz}
- {name: P2, voltage: 230 V, current: 5 A, power_factor: 0C, frequency: 60 Hz}
standards:
  sampling_pair:
    aperture: 100 us
    delay: {value: -1900 ns, u: 200 ns}
    voltage_meter: {range: 10 V, gain_error: {value: 3 ppm, limit: 10 ppm}}
    current_meter: {range: 1 V, gain_error: {value: -5 ppm, limit: 12 ppm}}
    divider:
      {ratio: 100, frequency: 53 Hz, ratio_error: {value: 40 ppm, U: 8 ppm, k: 2},
       phase_error: {value: -700 urad, U: 150 urad, k: 2}, rating: 300 V}
    shunt:
      {resistance: 0.05 ohm, frequency: 53 Hz, resistance_error: {value: -120 ppm, U: 10 ppm, k: 2},
       phase_error: {value: 500 urad, U: 150 urad, k: 2}, rating: 12 A}
