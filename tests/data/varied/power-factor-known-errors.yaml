format: 1
method: power-factor
functional_check: false
settling_time: 5 s
repeats: 5
item: {resolution: 0.00001}
points:
- {voltage: 230 V, current: 10 A, power_factor: 0.5L}
- {voltage: 230 V, current: 10 A, power_factor: 0.5C}
- {voltage: 230 V, current: 10 A, power_factor: 0L}
standards:
  reference:
    systematic: {limit: 0.02 %}
    angle: {correction: 0.1 deg, limit: 0.005 deg}
    at_zero: {error: 0.002, limit: 0.0001}
    table: [{current: 1 A, power_factor: 0.5C, error: 0.3 %, U: 0.02 %, k: 2}]
    current_transformer: {ratio: 10, phase_error: {value: 10′, limit: 0.5′}}
