format: 1
method: three-wattmeter
repeats: 2
wattmeter_correlation: 1
points:
- {voltage: 230 V, current: 4.5 A, power_factor: 1}
- {voltage: 230 V, current: 4.5 A, power_factor: 0.05L}
standards:
  wattmeters:
  - {serial: "1", limit: 0.1 % + 0.05 % of range + 2 digits, range: 1500 W, division: 0.01 W}
  - {serial: "1", limit: 0.1 % + 0.05 % of range + 2 digits, range: 1500 W, division: 0.01 W}
  - {serial: "1", limit: 0.1 % + 0.05 % of range + 2 digits, range: 1500 W, division: 0.01 W}
