format: 1
method: power-factor
repeats: 6
functional_check: false
item: {description: Power-factor standard, serial: "0123", resolution: 0.0001}
points:
- {name: P1, voltage: 230 V, current: 5 A, power_factor: 0.5L, frequency: 50 Hz}
standards:
  reference:
    systematic: {limit: 0.06 %}
    random: {u: 0.01 %}
