# A meter against a reference meter, on a source that nobody has calibrated.
format: 1
method: n-point
item: {specification: keysight-34461a}
repeats: 3
points:
- {function: dc_voltage, value: 10 V}
- {function: ac_current, value: 100 mA, frequency: 400 Hz}
- {function: resistance, value: 100 kΩ}
standards:
  reference: {specification: hp-3458a}
