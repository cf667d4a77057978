format: 1
method: power-factor
functional_check: false
settling_time: 5 s
repeats: 5
item: {resolution: 0.00001}
points:
- {voltage: 230 V, current: 5 A, power_factor: 0.05L}
- {voltage: 230 V, current: 5 A, power_factor: 0C}
standards:
  reference: {systematic: {limit: 0.06 %}, random: {u: 0.01 %}, angle: {limit: 0.02 deg}}
