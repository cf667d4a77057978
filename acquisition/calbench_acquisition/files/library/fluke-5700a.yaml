format: 1
manufacturer: Fluke
model: 5700A
description: Multifunction calibrator
kind: source
source: "5700A Service Manual (1996) and Series II specifications"
evidence: transcribed   # as typed out in gtrfrk83/Calibration_Automation and dlebed/cal-dmm
confidence: 99 %
k: 2.58
intervals:
  24 h: {within: 5 K}
  90 d: {within: 5 K}
  180 d: {within: 5 K}
  1 y: {within: 5 K}
condition: within 30 days of a DC zero
impedances:
- {function: dc_voltage, ranges: up to 220 mV, resistance: 50 Ω}
- {function: ac_voltage, ranges: up to 220 mV, resistance: 50 Ω}

tables:
- function: dc_voltage
  columns: [24 h, 90 d, 180 d, 1 y]
  units: ppm
  reach: below 100 % of range
  rows:
  - {range: 220 mV, limits: [6.5 + 0.75 µV, 7 + 0.75 µV, 8 + 0.75 µV, 9 + 0.8 µV]}
  - {range: 2.2 V, limits: [3.5 + 1.2 µV, 6 + 1.2 µV, 7 + 1.2 µV, 8 + 1.2 µV]}
  - {range: 11 V, limits: [3.5 + 3 µV, 5 + 4 µV, 7 + 4 µV, 8 + 4 µV]}
  - {range: 22 V, limits: [3.5 + 6 µV, 5 + 8 µV, 7 + 8 µV, 8 + 8 µV]}
  - {range: 220 V, limits: [5 + 100 µV, 6 + 100 µV, 8 + 100 µV, 9 + 100 µV]}
  - {range: 1100 V, limits: [7 + 600 µV, 8 + 600 µV, 10 + 600 µV, 11 + 600 µV], reach: up to 1100 V}

- function: ac_voltage
  columns: [1 y]
  units: ppm + µV
  reach: below 100 % of range
  most_volt_hertz: 2.2e7
  rows:
  - {range: 22 mV, band: 10 Hz to 20 Hz, limits: 600 + 6, holds: from 2.2 mV}
  - {range: 22 mV, band: 20 Hz to 40 Hz, limits: 240 + 6, holds: from 2.2 mV}
  - {range: 22 mV, band: 40 Hz to 20 kHz, limits: 120 + 6, holds: from 2.2 mV}
  - {range: 22 mV, band: 20 kHz to 50 kHz, limits: 410 + 6, holds: from 2.2 mV}
  - {range: 22 mV, band: 50 kHz to 100 kHz, limits: 950 + 8, holds: from 2.2 mV}
  - {range: 22 mV, band: 100 kHz to 300 kHz, limits: 1300 + 15, holds: from 2.2 mV}
  - {range: 220 mV, band: 10 Hz to 20 Hz, limits: 600 + 16}
  - {range: 220 mV, band: 20 Hz to 40 Hz, limits: 240 + 10}
  - {range: 220 mV, band: 40 Hz to 20 kHz, limits: 110 + 10}
  - {range: 220 mV, band: 20 kHz to 50 kHz, limits: 360 + 10}
  - {range: 220 mV, band: 50 kHz to 100 kHz, limits: 900 + 30}
  - {range: 220 mV, band: 100 kHz to 300 kHz, limits: 1100 + 30}
  - {range: 2.2 V, band: 10 Hz to 20 Hz, limits: 600 + 100}
  - {range: 2.2 V, band: 20 Hz to 40 Hz, limits: 180 + 30}
  - {range: 2.2 V, band: 40 Hz to 20 kHz, limits: 85 + 7}
  - {range: 2.2 V, band: 20 kHz to 50 kHz, limits: 140 + 20}
  - {range: 2.2 V, band: 50 kHz to 100 kHz, limits: 280 + 80}
  - {range: 2.2 V, band: 100 kHz to 300 kHz, limits: 480 + 150}
  - {range: 22 V, band: 10 Hz to 20 Hz, limits: 600 + 1000}
  - {range: 22 V, band: 20 Hz to 40 Hz, limits: 180 + 300}
  - {range: 22 V, band: 40 Hz to 20 kHz, limits: 85 + 70}
  - {range: 22 V, band: 20 kHz to 50 kHz, limits: 140 + 200}
  - {range: 22 V, band: 50 kHz to 100 kHz, limits: 280 + 400}
  - {range: 22 V, band: 100 kHz to 300 kHz, limits: 600 + 1700}
  - {range: 220 V, band: 10 Hz to 20 Hz, limits: 600 + 10000}
  - {range: 220 V, band: 20 Hz to 40 Hz, limits: 180 + 3000}
  - {range: 220 V, band: 40 Hz to 20 kHz, limits: 90 + 1000}
  - {range: 220 V, band: 20 kHz to 50 kHz, limits: 250 + 4000}
  - {range: 220 V, band: 50 kHz to 100 kHz, limits: 600 + 10000}
  - {range: 220 V, band: 100 kHz to 300 kHz, limits: 1600 + 110000}
  - {range: 1100 V, band: 50 Hz to 1 kHz, limits: 90 + 4000, reach: up to 1100 V}

- function: dc_current
  columns: [24 h, 90 d, 180 d, 1 y]
  units: ppm
  reach: below 100 % of range
  rows:
  - {range: [220 µA, 2.2 mA], limits: [45 + 10 nA, 50 + 10 nA, 55 + 10 nA, 60 + 10 nA]}
  - {range: 22 mA, limits: [45 + 100 nA, 50 + 100 nA, 55 + 100 nA, 60 + 100 nA]}
  - {range: 220 mA, limits: [55 + 1 µA, 60 + 1 µA, 65 + 1 µA, 70 + 1 µA]}
  - {range: 2.2 A, limits: [75 + 30 µA, 80 + 30 µA, 90 + 30 µA, 95 + 30 µA], reach: up to 2.2 A}
  footnotes:
  - {range: 220 mA, value: above 100 mA, square: 200 ppm, at: 1 A}
  - {range: 2.2 A, value: above 1 A, square: 10 ppm, at: 1 A}

# Fixed resistors, each within 500 ppm of its name. The limit is about the value that the calibrator states.
- function: resistance
  columns: [1 y]
  units: ppm
  reach: 99.95 % to 100.05 % of range
  low_current_voltage: 0.5 µV   # the largest that the derating factors give from 10 Ω to 10 kΩ (Series II, table 1-12)
  rows:
  - {range: 10 Ω, limits: 33, wires: 4, test_currents: 8 mA to 11 mA}
  - {range: 19 Ω, limits: 31, wires: 4, test_currents: 8 mA to 11 mA}
  - {range: [100 Ω, 190 Ω], limits: 20, wires: 4, test_currents: 8 mA to 11 mA}
  - {range: 1 kΩ, limits: 15, wires: 4, test_currents: 1 mA to 2 mA}
  - {range: 1.9 kΩ, limits: 15, wires: 4}
  - {range: 10 kΩ, limits: 14, wires: 4, test_currents: 100 µA to 500 µA}
  - {range: 19 kΩ, limits: 14, wires: 4}
  - {range: [100 kΩ, 190 kΩ], limits: 16, wires: 4}
  - {range: 1 MΩ, limits: 23, wires: 4}
  - {range: 1.9 MΩ, limits: 24, wires: 4}
  - {range: 10 MΩ, limits: 46, wires: 4}
  - {range: 19 MΩ, limits: 55, wires: 4}
  - {range: 100 MΩ, limits: 130, wires: 2}
