format: 1
method: power-factor
functional_check: false
settling_time: 5 s
repeats: 3
item: {resolution: 0.001}
points:
- {voltage: 230 V, current: 5 A, power_factor: 0.866L}
- {voltage: 230 V, current: 5 A, power_factor: 0.5C}
standards:
  reference: {systematic: {limit: 0.005 %}, angle: {limit: 0.002 deg}}
