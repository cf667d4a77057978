format: 1
serial: M-1
description: Reference meter
drift: largest-change
certificates:
- certificate: K-23
  date: 2023-01-01
  due: 2024-01-01
  results:
  - {quantity: dc_voltage, value: 10 V, error: 10 uV, U: 8 uV, k: 2}
- certificate: K-24
  date: 2024-01-01
  due: 2025-01-01
  results:
  - {quantity: dc_voltage, value: 10000 mV, error: 4 ppm, U: 8 uV, k: 2}
- certificate: K-25
  date: 2025-01-01
  due: 2025-07-01
  results:
  - {quantity: dc_voltage, value: 10 V, correction: -50 uV, U: 6 uV, k: 2}
