format: 1
method: power-standard
read_power: true
warm_up_time: 0 s
settling_time: 40 s
nplc: 20
repeats: 3
dvm_correlation: 1
points:
- {voltage: 100 V, current: 10 A, phase: 60 deg, frequency: 53 Hz, shunt: R}
standards:
  voltage_standard: {value: 10 V, correction: 300 uV, limit: 2 ppm}
  dvm:
    table:
    - {range: 100 V, error: 90 ppm, U: 10 ppm, k: 2}
    - {range: 1 V, correction: 120 ppm, U: 10 ppm, k: 2}
  thermal_converters:
    voltage: {difference: 150 ppm, limit: 12 ppm, exponent: 1.9}
    current: {difference: -200 ppm, limit: 16 ppm, exponent: 1.9}
  shunts:
    R:
      resistance: 0.1 ohm
      alpha: 40 ppm/K
      table:
      - {current: 1 A, resistance: 0.100006 ohm, temperature: 23 °C, limit: 10 ppm}
      - {current: 10 A, resistance: 0.100030 ohm, temperature: 29 °C, limit: 10 ppm}
  thermometer: {error: 1.5 K, limit: 0.2 K}
  phase_meter: [{phase: 60 deg, error: 0.05 deg, limit: 0.0015 deg}]
  voltage_transformer: {ratio: 50, phase_error: {value: -1′, limit: 0.1′}}
  current_transformer: {ratio: 10 A/1 A, phase_error: {value: 4′, limit: 0.1′}}
