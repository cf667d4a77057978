format: 1
method: energy-meter
settling_time: 5 s
measuring_time: 2 s
repeats: 4
error_from: counter
item: {class: 0.2 %, constant: 10000 imp/kWh}
points:
- {voltage: 220 V, current: 5 A, power_factor: 0.8C}
standards:
  higher_standard: {limit: 0.01 %}
  reference: {limit: 0.02 %}
