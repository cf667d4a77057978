format: 1
method: energy-meter
settling_time: 5 s
measuring_time: 2 s
repeats: 2
item: {class: 0.05 %, constant: 1000000 imp/kWh}
points:
- {voltage: 220 V, current: 5 A, power_factor: 1}
- {voltage: 220 V, current: 5 A, power_factor: 0.1L}
standards:
  higher_standard: {limit: 0.01 %}
  reference: {limit: 0.02 %}
