format: 1
method: hv-dc
self_heating_time: 1 min
repeats: 2
item: {ratio: 10000, rating: 60 kV}
points: [10 kV, 50 kV]
standards:
  reference: {ratio: 20000, random: {u: 0.005 %}, systematic: {limit: 0.02 %}, transfer: {u: 0.004 %}}
