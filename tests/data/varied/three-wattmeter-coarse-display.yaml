format: 1
method: three-wattmeter
repeats: 1
points:
- {voltage: 230 V, current: [3 A, 2 A, 1 A], power_factor: [1, 0.8L, 0.1C]}
standards:
  wattmeters:
  - {class: 0.1 %, range: 750 W, division: 10 W}
  - {class: 0.1 %, range: 750 W, division: 10 W}
  - {class: 0.1 %, range: 750 W, division: 10 W}
