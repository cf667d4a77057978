format: 1
method: three-wattmeter
repeats: 1
# At one load the roundings are what they are. U holds over many loads, so this job has several.
points:
- {voltage: 230 V, current: [3 A, 2 A, 1 A], power_factor: [1, 0.8L, 0.1C]}
- {voltage: 230 V, current: [2.9 A, 2.1 A, 1.3 A], power_factor: 1}
- {voltage: 220 V, current: [1.1 A, 2.7 A, 1.9 A], power_factor: 0.8L}
- {voltage: 240 V, current: [2.3 A, 0.7 A, 3.1 A], power_factor: 0.5L}
- {voltage: 127 V, current: [4.1 A, 3.7 A, 4.7 A], power_factor: 0.8C}
- {voltage: 110 V, current: [4.3 A, 1.7 A, 3.3 A], power_factor: 1}
standards:
  wattmeters:
  - {class: 0.1 %, range: 750 W, division: 10 W}
  - {class: 0.1 %, range: 750 W, division: 10 W}
  - {class: 0.1 %, range: 750 W, division: 10 W}
