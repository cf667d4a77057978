format: 1
method: power-standard
read_power: true
warm_up_time: 0 s
settling_time: 40 s
nplc: 20
repeats: 2
points:
- {voltage: 100 V, current: 1 A, phase: 30 deg, frequency: 53 Hz, shunt: R}
standards:
  voltage_standard: {limit: 2 ppm}
  thermal_converters:
    voltage: {difference: 6 ppm, limit: 12 ppm, exponent: 1.9}
    current: {difference: -10 ppm, limit: 16 ppm, exponent: 1.9}
  shunts:
    R: {resistance: 1.00002 ohm, alpha: 4 ppm/K, limit: 10 ppm}
  thermometer: {limit: 0.2 K}
  phase_meter: [{phase: 30 deg, error: 0.001 deg, limit: 0.0015 deg}]
