format: 1
method: energy-meter
settling_time: 5 s
measuring_time: 2 s
repeats: 4
item: {class: 0.05 %, constant: 1000000 imp/kWh}
points:
- {voltage: 220 V, current: 5 A, power_factor: 1}
- {voltage: 220 V, current: 5 A, power_factor: 0.5L}
standards:
  higher_standard: {limit: 0.01 %}
  reference:
  - {power_factor: 1, reference_correction: -0.1 %, U: 0.006 %, k: 2}
  - {power_factor: 0.5L, reference_error: -0.15 %, U: 0.006 %, k: 2}
