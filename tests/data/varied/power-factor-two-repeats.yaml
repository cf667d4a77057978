format: 1
method: power-factor
functional_check: false
settling_time: 5 s
repeats: 2
reference_from: phase_meter
item: {resolution: 0.0001}
points:
- {voltage: 230 V, current: 5 A, power_factor: 0.5L}
- {voltage: 230 V, current: 5 A, power_factor: 0.8C}
standards:
  reference: {angle: {error: 0.1 deg, limit: 0.02 deg}}
