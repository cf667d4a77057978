format: 1
manufacturer: Fluke
model: 8508A
description: 8½-digit reference multimeter
kind: meter
source: "the maker's tables, from memory"
notes: "No copy of the maker's tables was at hand. Only their form and k = 2 are from its manual."
evidence: unconfirmed
confidence: 95 %
k: 2
intervals:
  24 h: {within: 1 K, relative: true}
  90 d: {within: 1 K, relative: true}
  1 y: {within: 5 K}
options:
  within-1-k: used within 1 K of the temperature of its calibration
  relative: relative to the standards of its calibration, and within 1 K
impedances:
- {function: dc_voltage, ranges: up to 20 V, least_resistance: 10 GΩ}
- {function: dc_voltage, resistance: 10 MΩ}

tables:
- function: dc_voltage
  columns: [24 h, 90 d, 1 y]
  units: ppm + ppm of range
  reach: below 100 % of range
  resolution: 0.05 ppm of range
  rows:
  - {range: 200 mV, limits: [0.7 + 0.5, 1.4 + 0.5, 5.0 + 0.5]}
  - {range: [2 V, 20 V], limits: [0.5 + 0.2, 1.4 + 0.2, 3.5 + 0.2]}
  - {range: 200 V, limits: [1.0 + 0.2, 2.6 + 0.2, 5.5 + 0.2]}
  - {range: 1000 V, limits: [1.0 + 0.5, 2.6 + 0.5, 5.5 + 0.5], reach: up to 1050 V, resolution: 100 µV}

- function: dc_voltage
  with: relative
  intervals: {1 y: {within: 1 K, relative: true}}
  columns: [1 y]
  units: ppm + ppm of range
  reach: below 100 % of range
  resolution: 0.05 ppm of range
  rows:
  - {range: 200 mV, limits: 2.7 + 0.5}
  - {range: [2 V, 20 V], limits: 2.7 + 0.2}
  - {range: 200 V, limits: 4.0 + 0.2}
  - {range: 1000 V, limits: 4.0 + 0.5, reach: up to 1050 V, resolution: 100 µV}

- function: dc_voltage
  with: within-1-k
  intervals: {1 y: {within: 1 K}}
  columns: [1 y]
  units: ppm + ppm of range
  reach: below 100 % of range
  resolution: 0.05 ppm of range
  rows:
  - {range: 200 mV, limits: 4.5 + 0.5}
  - {range: [2 V, 20 V], limits: 3.0 + 0.2}
  - {range: 200 V, limits: 4.5 + 0.2}
  - {range: 1000 V, limits: 4.5 + 0.5, reach: up to 1050 V, resolution: 100 µV}
