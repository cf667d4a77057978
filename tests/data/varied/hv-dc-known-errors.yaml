format: 1
method: hv-dc
self_heating_time: 1 min
repeats: 4
item: {ratio: 10000, rating: 60 kV}
points: [30 kV, -50 kV]
standards:
  reference:
    ratio: 20000
    random: {u: 0.001 %}
    systematic: {limit: 0.004 %}
    transfer: {u: 0.001 %}
    voltmeter: {correction: 0.05 %, U: 0.01 %, k: 2}
    table:
    - {voltage: 10 kV, error: 0.1 %, U: 0.01 %, k: 2}
    - {voltage: 50 kV, error: 0.3 %, U: 0.01 %, k: 2}
    - {voltage: -50 kV, error: -0.2 %, U: 0.01 %, k: 2}
