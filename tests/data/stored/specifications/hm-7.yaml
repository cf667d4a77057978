format: 1
manufacturer: Example Instruments
model: HM-7
description: Hand-held multimeter
kind: meter
source: Its manual, edition 2, page 31
intervals:
  1 y: {temperature: 18 °C to 28 °C}
tables:
- function: dc_voltage
  columns: [1 y]
  rows:
  - {range: 6 V, resolution: 1 mV, limits: 0.5 % + 2 digits}
  - {range: 600 V, resolution: 0.1 V, limits: 0.5 % + 3 digits}
- function: ac_voltage
  columns: [1 y]
  holds: from 5 % of range
  rows:
  - {range: 600 V, resolution: 0.1 V, band: 45 Hz to 500 Hz, limits: 1 % + 3 digits}
