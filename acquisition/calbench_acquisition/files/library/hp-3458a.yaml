format: 1
manufacturer: HP
model: 3458A
description: 8½-digit multimeter
kind: meter
source: "Data sheet 5965-4971E"
evidence: transcribed   # as typed out in dlebed/cal-dmm and gtrfrk83/Calibration_Automation
# The maker states no confidence, so the limits are taken as rectangular.
intervals:
  24 h: {within: 1 K, relative: true, extends: false}
  90 d: {within: 5 K, relative: true}
  1 y: {within: 5 K, relative: true}
  2 y: {within: 5 K, relative: true}
notes: At NPLC 100 on a fixed range.
condition: within 24 h and 1 K of an autocalibration (ACAL)
options:
  "002": the high-stability reference
  no-acal: DC voltage with no ACAL at the temperature of use
  4-min-on-range: on its range for at least 4 minutes, which counts where it is not zeroed
impedances:
- {function: dc_voltage, ranges: up to 10 V, least_resistance: 10 GΩ}
- {function: dc_voltage, resistance: 10 MΩ}
- {function: ac_voltage, resistance: 1 MΩ, capacitance: 140 pF}

tables:
- function: dc_voltage
  source: "Data sheet 5965-4971E (2014)"
  evidence: manual
  columns: [24 h, 90 d, 1 y, 2 y, per K]
  units: ppm + ppm of range
  reach: up to 120 % of range
  zero: always
  traceability: 2 ppm
  rows:
  - {range: 100 mV, limits: [2.5 + 3, 5.0 + 3, 9 + 3, 14 + 3, 0.15 + 1], resolution: 10 nV}
  - {range: 1 V, limits: [1.5 + 0.3, 4.6 + 0.3, 8 + 0.3, 14 + 0.3, 0.15 + 0.1], resolution: 10 nV}
  - {range: 10 V, limits: [0.5 + 0.05, 4.1 + 0.05, 8 + 0.05, 14 + 0.05, 0.15 + 0.01], resolution: 100 nV}
  - {range: 100 V, limits: [2.5 + 0.3, 6.0 + 0.3, 10 + 0.3, 14 + 0.3, 0.15 + 0.1], resolution: 1 µV}
  - {range: 1000 V, limits: [2.5 + 0.1, 6.0 + 0.1, 10 + 0.1, 14 + 0.1, 0.15 + 0.01], resolution: 10 µV, reach: up to 1050 V}
  footnotes: &dc_footnotes
  - {range: 1000 V, value: above 100 V, square: 12 ppm, at: 1000 V}
  - {range: 100 mV, with: no-null, without: 4-min-on-range, add: 17 ppm of range}
  - {range: 1 V, with: no-null, without: 4-min-on-range, add: 1.7 ppm of range}
  - {range: 10 V, with: no-null, without: 4-min-on-range, add: 0.25 ppm of range}
  - {range: 100 mV, with: [no-null, 4-min-on-range], add: 7 ppm of range}
  - {range: 1 V, with: [no-null, 4-min-on-range], add: 0.7 ppm of range}
  - {range: 10 V, with: [no-null, 4-min-on-range], add: 0.15 ppm of range}

- function: dc_voltage
  with: "002"
  source: "Data sheet 5965-4971E (2014)"
  evidence: manual
  columns: [24 h, 90 d, 1 y, 2 y, per K]
  units: ppm + ppm of range
  reach: up to 120 % of range
  zero: always
  traceability: 2 ppm
  rows:
  - {range: 100 mV, limits: [2.5 + 3, 3.5 + 3, 5 + 3, 10 + 3, 0.15 + 1], resolution: 10 nV}
  - {range: 1 V, limits: [1.5 + 0.3, 3.1 + 0.3, 4 + 0.3, 10 + 0.3, 0.15 + 0.1], resolution: 10 nV}
  - {range: 10 V, limits: [0.5 + 0.05, 2.6 + 0.05, 4 + 0.05, 10 + 0.05, 0.15 + 0.01], resolution: 100 nV}
  - {range: 100 V, limits: [2.5 + 0.3, 4.5 + 0.3, 6 + 0.3, 10 + 0.3, 0.15 + 0.1], resolution: 1 µV}
  - {range: 1000 V, limits: [2.5 + 0.1, 4.5 + 0.1, 6 + 0.1, 10 + 0.1, 0.15 + 0.01], resolution: 10 µV, reach: up to 1050 V}
  footnotes: *dc_footnotes

- function: dc_voltage
  with: no-acal
  condition: &no_acal with no autocalibration (ACAL) at the temperature of use, for DC voltage
  intervals: &without_acal {24 h: {within: 1 K, relative: true}, 90 d: {within: 1 K, relative: true}, 1 y: {within: 1 K, relative: true}, 2 y: {within: 1 K, relative: true}}
  source: "Data sheet 5965-4971E (2014)"
  evidence: manual
  columns: [24 h, 90 d, 1 y, 2 y, per K]
  units: ppm + ppm of range
  reach: up to 120 % of range
  zero: always
  traceability: 2 ppm
  rows:
  - {range: 100 mV, limits: [2.5 + 3, 5.0 + 3, 9 + 3, 14 + 3, 1.2 + 1], resolution: 10 nV}
  - {range: 1 V, limits: [1.5 + 0.3, 4.6 + 0.3, 8 + 0.3, 14 + 0.3, 1.2 + 0.1], resolution: 10 nV}
  - {range: 10 V, limits: [0.5 + 0.05, 4.1 + 0.05, 8 + 0.05, 14 + 0.05, 0.5 + 0.01], resolution: 100 nV}
  - {range: 100 V, limits: [2.5 + 0.3, 6.0 + 0.3, 10 + 0.3, 14 + 0.3, 2 + 0.4], resolution: 1 µV}
  - {range: 1000 V, limits: [2.5 + 0.1, 6.0 + 0.1, 10 + 0.1, 14 + 0.1, 2 + 0.04], resolution: 10 µV, reach: up to 1050 V}
  footnotes: *dc_footnotes

- function: dc_voltage
  with: [no-acal, "002"]
  condition: *no_acal
  intervals: *without_acal
  source: "Data sheet 5965-4971E (2014)"
  evidence: manual
  columns: [24 h, 90 d, 1 y, 2 y, per K]
  units: ppm + ppm of range
  reach: up to 120 % of range
  zero: always
  traceability: 2 ppm
  rows:
  - {range: 100 mV, limits: [2.5 + 3, 3.5 + 3, 5 + 3, 10 + 3, 1.2 + 1], resolution: 10 nV}
  - {range: 1 V, limits: [1.5 + 0.3, 3.1 + 0.3, 4 + 0.3, 10 + 0.3, 1.2 + 0.1], resolution: 10 nV}
  - {range: 10 V, limits: [0.5 + 0.05, 2.6 + 0.05, 4 + 0.05, 10 + 0.05, 0.5 + 0.01], resolution: 100 nV}
  - {range: 100 V, limits: [2.5 + 0.3, 4.5 + 0.3, 6 + 0.3, 10 + 0.3, 2 + 0.4], resolution: 1 µV}
  - {range: 1000 V, limits: [2.5 + 0.1, 4.5 + 0.1, 6 + 0.1, 10 + 0.1, 2 + 0.04], resolution: 10 µV, reach: up to 1050 V}
  footnotes: *dc_footnotes

- function: ac_voltage
  source: "Data sheet 5965-4971E (2014)"
  evidence: manual
  columns: [24 h, 90 d, 1 y, 2 y]
  units: "% + % of range"
  reach: up to 120 % of range
  holds: from 10 % of range
  resolution: 1 ppm of range
  traceability: 2 ppm   # that of DC voltage, on which ACAL rests this function
  notes: By the synchronous method, for a sine wave.
  rows:
  - {range: 10 mV, band: 1 Hz to 40 Hz, limits: 0.03 + 0.03}
  - {range: 10 mV, band: 40 Hz to 1 kHz, limits: 0.02 + 0.011}
  - {range: 10 mV, band: 1 kHz to 20 kHz, limits: 0.03 + 0.011}
  - {range: 10 mV, band: 20 kHz to 50 kHz, limits: 0.1 + 0.011}
  - {range: 10 mV, band: 50 kHz to 100 kHz, limits: 0.5 + 0.011}
  - {range: [100 mV, 1 V, 10 V], band: 1 Hz to 40 Hz, limits: 0.007 + 0.004}
  - {range: [100 mV, 1 V, 10 V], band: 40 Hz to 1 kHz, limits: 0.007 + 0.002}
  - {range: [100 mV, 1 V, 10 V], band: 1 kHz to 20 kHz, limits: 0.014 + 0.002}
  - {range: [100 mV, 1 V, 10 V], band: 20 kHz to 50 kHz, limits: 0.03 + 0.002}
  - {range: [100 mV, 1 V, 10 V], band: 50 kHz to 100 kHz, limits: 0.08 + 0.002}
  - {range: 100 V, band: 1 Hz to 40 Hz, limits: 0.02 + 0.004}
  - {range: 100 V, band: 40 Hz to 1 kHz, limits: 0.02 + 0.002}
  - {range: 100 V, band: 1 kHz to 20 kHz, limits: 0.02 + 0.002}
  - {range: 100 V, band: 20 kHz to 50 kHz, limits: 0.035 + 0.002}
  - {range: 100 V, band: 50 kHz to 100 kHz, limits: 0.12 + 0.002}
  - {range: 1000 V, band: 1 Hz to 40 Hz, limits: 0.04 + 0.004, reach: up to 700 V}
  - {range: 1000 V, band: 40 Hz to 1 kHz, limits: 0.04 + 0.002, reach: up to 700 V}
  - {range: 1000 V, band: 1 kHz to 20 kHz, limits: 0.06 + 0.002, reach: up to 700 V}
  - {range: 1000 V, band: 20 kHz to 50 kHz, limits: 0.12 + 0.002, reach: up to 700 V}
  - {range: 1000 V, band: 50 kHz to 100 kHz, limits: 0.3 + 0.002, reach: up to 700 V}

- function: dc_current
  columns: [24 h, 90 d, 1 y, 2 y, per K]
  units: ppm + ppm of range
  reach: up to 120 % of range
  resolution: 0.1 ppm of range
  traceability: 5 ppm
  rows:
  - {range: 100 nA, limits: [10 + 400, 30 + 400, 30 + 400, 35 + 400, 2 + 50], typical: true}
  - {range: 1 µA, limits: [10 + 40, 15 + 40, 20 + 40, 25 + 40, 2 + 5], typical: true}
  - {range: 10 µA, limits: [10 + 7, 15 + 10, 20 + 10, 25 + 10, 2 + 1], typical: true}
  - {range: 100 µA, limits: [10 + 6, 15 + 8, 20 + 8, 25 + 8, 2 + 1]}
  - {range: [1 mA, 10 mA], limits: [10 + 4, 15 + 5, 20 + 5, 25 + 5, 2 + 1]}
  - {range: 100 mA, limits: [25 + 4, 30 + 5, 35 + 5, 40 + 5, 2 + 1]}
  - {range: 1 A, limits: [100 + 10, 100 + 10, 110 + 10, 115 + 10, 2 + 2], reach: up to 1.05 A}

- function: ac_current
  columns: [24 h, 90 d, 1 y, 2 y]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  traceability: 5 ppm   # that of DC current, whose shunts it uses
  rows:
  - {range: 100 µA, band: 10 Hz to 20 Hz, limits: 0.4 + 0.03}
  - {range: 100 µA, band: 20 Hz to 45 Hz, limits: 0.15 + 0.03}
  - {range: 100 µA, band: 45 Hz to 100 Hz, limits: 0.06 + 0.03}
  - {range: 100 µA, band: 100 Hz to 1 kHz, limits: 0.06 + 0.03}
  - {range: [1 mA, 10 mA, 100 mA], band: 10 Hz to 20 Hz, limits: 0.4 + 0.02}
  - {range: [1 mA, 10 mA, 100 mA], band: 20 Hz to 45 Hz, limits: 0.15 + 0.02}
  - {range: [1 mA, 10 mA, 100 mA], band: 45 Hz to 100 Hz, limits: 0.06 + 0.02}
  - {range: [1 mA, 10 mA, 100 mA], band: 100 Hz to 5 kHz, limits: 0.03 + 0.02}
  - {range: 1 A, band: 10 Hz to 20 Hz, limits: 0.4 + 0.02, reach: up to 1.05 A}
  - {range: 1 A, band: 20 Hz to 45 Hz, limits: 0.16 + 0.02, reach: up to 1.05 A}
  - {range: 1 A, band: 45 Hz to 100 Hz, limits: 0.08 + 0.02, reach: up to 1.05 A}
  - {range: 1 A, band: 100 Hz to 5 kHz, limits: 0.1 + 0.02, reach: up to 1.05 A}

- function: resistance
  columns: [24 h, 90 d, 1 y, 2 y, per K]
  units: ppm + ppm of range
  reach: up to 120 % of range
  resolution: 0.1 ppm of range
  traceability: 3 ppm
  notes: With offset compensation.
  offset_compensated: true
  rows:
  - {range: 10 Ω, limits: [5 + 3, 15 + 5, 15 + 5, 20 + 10, 1 + 1], test_current: 10 mA}
  - {range: 100 Ω, limits: [3 + 3, 10 + 5, 12 + 5, 20 + 10, 1 + 1], test_current: 1 mA}
  - {range: 1 kΩ, limits: [2 + 0.2, 8 + 0.5, 10 + 0.5, 15 + 1, 1 + 0.1], test_current: 1 mA}
  - {range: 10 kΩ, limits: [2 + 0.2, 8 + 0.5, 10 + 0.5, 15 + 1, 1 + 0.1], test_current: 100 µA}
  - {range: 100 kΩ, limits: [2 + 0.2, 8 + 0.5, 10 + 0.5, 15 + 1, 1 + 0.1], test_current: 50 µA}
  - {range: 1 MΩ, limits: [10 + 1, 12 + 2, 15 + 2, 20 + 4, 1 + 1], test_current: 5 µA}
  - {range: 10 MΩ, limits: [50 + 5, 50 + 10, 50 + 10, 75 + 10, 5 + 2], test_current: 500 nA}
  - {range: 100 MΩ, limits: [500 + 10, 500 + 10, 500 + 10, 1000 + 10, 25 + 2], test_current: 500 nA}
  - {range: 1 GΩ, limits: [5000 + 10, 5000 + 10, 5000 + 10, 10000 + 10, 250 + 2], test_current: 500 nA}
  footnotes:
  - {wires: 2, add: [50 mΩ, 150 mΩ, 250 mΩ, 500 mΩ]}
