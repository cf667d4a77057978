format: 1
manufacturer: Fluke
model: 5720A
description: Multifunction calibrator
kind: source
source: "the maker's tables, from memory"
notes: "No copy of the maker's tables was at hand. Check these against them, or against the answer to UNCERT?"
evidence: unconfirmed
confidence: 99 %
k: 2.58
intervals:
  1 y: {within: 5 K}
options:
  95-percent: the figures at 95 % confidence
impedances:
- {function: dc_voltage, ranges: up to 220 mV, resistance: 50 Ω}

tables:
- function: dc_voltage
  columns: [1 y]
  units: ppm + µV
  reach: below 100 % of range
  rows:
  - {range: 220 mV, limits: 9 + 0.5}
  - {range: 2.2 V, limits: 6 + 0.8}
  - {range: 11 V, limits: 4 + 3}
  - {range: 22 V, limits: 4 + 5}
  - {range: 220 V, limits: 6 + 50}
  - {range: 1100 V, limits: 8 + 500, reach: up to 1100 V}

- function: dc_voltage
  columns: [1 y]
  units: ppm + µV
  reach: below 100 % of range
  with: 95-percent
  confidence: 95 %
  k: 2
  rows:
  - {range: 220 mV, limits: 7.5 + 0.4}
  - {range: 2.2 V, limits: 5 + 0.7}
  - {range: 11 V, limits: 3.5 + 2.5}
  - {range: 22 V, limits: 3.5 + 4}
  - {range: 220 V, limits: 5 + 40}
  - {range: 1100 V, limits: 6.5 + 400, reach: up to 1100 V}
