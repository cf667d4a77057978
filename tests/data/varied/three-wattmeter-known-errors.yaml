format: 1
method: three-wattmeter
repeats: 2
points:
- {voltage: 230 V, current: 4.5 A, power_factor: 0.8L}
standards:
  wattmeters:
  - {class: 0.02 %, range: 1500 W, division: 0.01 W, table: [{error: 0.5 %, U: 0.04 %, k: 2}]}
  - {class: 0.02 %, range: 1500 W, division: 0.01 W, table: [{correction: -3 W, U: 0.3 W, k: 2}]}
  - {class: 0.02 %, range: 1500 W, division: 0.01 W, table: [{power_factor: 0.8L, error: 2 W, limit: 0.3 W}]}
  energy_meter:
    {class: 0.2 %, constant: 600 rev/kWh, timing: {error: 0.6 s, limit: 0.1 s},
     table: [{error: -1.5 %, U: 0.1 %, k: 2}]}
