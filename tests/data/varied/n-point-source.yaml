# A calibrator against a reference meter that is zeroed, and at one point corrected by its certificate.
format: 1
method: n-point
item: {specification: fluke-5700a}
repeats: 3
points:
- {function: dc_voltage, value: 100 mV}
- {function: dc_voltage, value: -10 V}
- {function: dc_current, value: 10 mA}
- {function: resistance, value: 10 kΩ}
standards:
  reference:
    specification: hp-3458a
    rows: [{function: dc_voltage, value: -10 V, error: 20 ppm, U: 1 ppm, k: 2, drift: {limit: 0.5 ppm}}]
