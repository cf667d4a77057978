format: 1
method: hv-dc
self_heating_time: 1 min
repeats: 3
item: {ratio: 1, resolution: 0.1 kV, rating: 60 kV}
points: [33.33 kV, -50 kV]
standards:
  reference: {ratio: 10000, random: {u: 0.001 %}, systematic: {limit: 0.004 %}, transfer: {u: 0.001 %}}
