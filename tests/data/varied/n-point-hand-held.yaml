# A coarse display, read once, against a calibrator whose known errors are larger than U.
format: 1
method: n-point
coverage: rectangular
points:
- {function: dc_voltage, value: 100 V, range: 200 V, resolution: 0.1 V, tolerance: 2 % + 2 digits}
- {function: ac_current, value: 150 mA, frequency: 50 Hz, range: 200 mA, resolution: 0.1 mA, tolerance: 2 %}
standards:
  reference:
  - {function: dc_voltage, value: 100 V, error: 0.3 V, U: 2 mV, k: 2, drift: {limit: 5 mV}}
  - {function: ac_current, value: 150 mA, frequency: 50 Hz, correction: 0.4 %, limit: 5 µA}
