# A standard so good that the item's own scatter is most of U, in series that last two seconds.
format: 1
method: n-point
item: {specification: keysight-34401a}
points:
- {function: dc_voltage, value: 1 V}
- {function: dc_voltage, value: 10 V}
- {function: dc_voltage, value: -10 V}
standards:
  reference:
  - {function: dc_voltage, value: 1 V, error: 0 V, U: 0.1 ppm, k: 2, drift: {limit: 0.01 ppm}}
  - {function: dc_voltage, value: 10 V, error: 0 V, U: 0.1 ppm, k: 2, drift: {limit: 0.01 ppm}}
  - {function: dc_voltage, value: -10 V, error: 0 V, U: 0.1 ppm, k: 2, drift: {limit: 0.01 ppm}}
