# A meter against a calibrator's specification, with two repeats, a zero and a zeroed 2-wire point.
format: 1
method: n-point
item: {specification: keysight-34401a}
repeats: 2
points:
- {function: dc_voltage, value: 0 V, range: 1 V, input: short}
- {function: dc_voltage, value: -10 V}
- {function: ac_voltage, value: 1 V, frequency: 1 kHz}
- {function: resistance, value: 1 kΩ, wires: 2}
- {function: frequency, value: 1 kHz}
standards:
  reference: {specification: fluke-5520a}
