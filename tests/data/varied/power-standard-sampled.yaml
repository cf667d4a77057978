# A sampling pair with large known errors, at a low power factor, where they are nearly all of the budget.
format: 1
method: power-standard
repeats: 5
read_power: true
points:
- {name: P1, voltage: 120 V, current: 5 A, phase: 85 deg, frequency: 53 Hz, shunt: R01}
standards:
  voltage_standard: {limit: 2 ppm}
  thermal_converters:
    voltage: {difference: 8 ppm, limit: 12 ppm}
    current: {difference: -8 ppm, limit: 16 ppm}
  shunts:
    R01: {resistance: 0.10000215 ohm, limit: 12 ppm}
  thermometer: {limit: 0.2 K}
  sampling_pair:
    aperture: 100 us
    delay: {value: -310 ns, u: 50 ns}
    voltage_meter: {range: 10 V, gain_error: {value: 3 ppm, limit: 10 ppm}}
    current_meter: {range: 1 V, gain_error: {value: -5 ppm, limit: 12 ppm}}
    divider:
      {ratio: 100, frequency: 53 Hz, ratio_error: {value: 40 ppm, U: 8 ppm, k: 2},
       phase_error: {value: -95 urad, U: 30 urad, k: 2}, rating: 300 V}
    shunt:
      {resistance: 0.05 ohm, frequency: 53 Hz, resistance_error: {value: -120 ppm, U: 10 ppm, k: 2},
       phase_error: {value: 60 urad, U: 30 urad, k: 2}, rating: 12 A}
