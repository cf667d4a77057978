format: 1
method: energy-meter
settling_time: 5 s
measuring_time: 2 s
repeats: 4
item: {class: 0.05 %, constant: 100000 imp/kWh}
points:
- {voltage: 3×220 V, current: 3×100 A, power_factor: 0.5L}
standards:
  higher_standard: {limit: 0.01 %}
  reference: {current: 5 A, reference_error: 0.03 %, U: 0.006 %, k: 2}
  current_transformer: {ratio: 20, ratio_error: {value: -0.2 %, limit: 0.02 %}, phase_error: {value: 10′, limit: 1′}}
