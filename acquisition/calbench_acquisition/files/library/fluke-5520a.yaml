format: 1
manufacturer: Fluke
model: 5520A
description: Multi-product calibrator
kind: source
source: "5520A Service Manual, pages 1-7 to 1-23"
evidence: transcribed   # as typed out in gtrfrk83/Calibration_Automation
confidence: 99 %
k: 2.58
intervals:
  90 d: {within: 5 K}
  1 y: {within: 5 K}
share_per_kelvin: 10 %
warm_up: 30 min
condition: within 7 days of a zero calibration
options:
  ohms-zero-12-h: within 12 h and 1 K of an ohms zero
  first-30-s: within 30 s of switching on 11 A or more
  lcomp-on: with LCOMP ON
usual_options: ohms-zero-12-h
impedances:
- {function: dc_voltage, ranges: up to 330 mV, resistance: 50 Ω}
- {function: ac_voltage, ranges: up to 330 mV, resistance: 50 Ω}

# A range ends just below its name: 3.3 V is the start of the 33 V range.
tables:
- function: dc_voltage
  columns: [90 d, 1 y]
  units: ppm
  reach: below 100 % of range
  rows:
  - {range: 330 mV, limits: [15 + 1 µV, 20 + 1 µV]}
  - {range: 3.3 V, limits: [9 + 2 µV, 11 + 2 µV]}
  - {range: 33 V, limits: [10 + 20 µV, 12 + 20 µV]}
  - {range: 330 V, limits: [15 + 150 µV, 18 + 150 µV]}
  - {range: 1000 V, limits: [15 + 1500 µV, 18 + 1500 µV], reach: up to 1020 V}

- function: ac_voltage
  columns: [90 d, 1 y]
  units: ppm + µV
  reach: below 100 % of range
  rows:
  - {range: 33 mV, band: 10 Hz to 45 Hz, limits: [600 + 6, 800 + 6], holds: from 1 mV}
  - {range: 33 mV, band: 45 Hz to 10 kHz, limits: [120 + 6, 150 + 6], holds: from 1 mV}
  - {range: 33 mV, band: 10 kHz to 20 kHz, limits: [160 + 6, 200 + 6], holds: from 1 mV}
  - {range: 33 mV, band: 20 kHz to 50 kHz, limits: [800 + 6, 1000 + 6], holds: from 1 mV}
  - {range: 33 mV, band: 50 kHz to 100 kHz, limits: [3000 + 12, 3500 + 12], holds: from 1 mV}
  - {range: 33 mV, band: 100 kHz to 500 kHz, limits: [6000 + 50, 8000 + 50], holds: from 1 mV}
  - {range: 330 mV, band: 10 Hz to 45 Hz, limits: [250 + 8, 300 + 8]}
  - {range: 330 mV, band: 45 Hz to 10 kHz, limits: [140 + 8, 145 + 8]}
  - {range: 330 mV, band: 10 kHz to 20 kHz, limits: [150 + 8, 160 + 8]}
  - {range: 330 mV, band: 20 kHz to 50 kHz, limits: [300 + 8, 350 + 8]}
  - {range: 330 mV, band: 50 kHz to 100 kHz, limits: [600 + 32, 800 + 32]}
  - {range: 330 mV, band: 100 kHz to 500 kHz, limits: [1600 + 70, 2000 + 70]}
  - {range: 3.3 V, band: 10 Hz to 45 Hz, limits: [250 + 50, 300 + 50]}
  - {range: 3.3 V, band: 45 Hz to 10 kHz, limits: [140 + 60, 150 + 60]}
  - {range: 3.3 V, band: 10 kHz to 20 kHz, limits: [160 + 60, 190 + 60]}
  - {range: 3.3 V, band: 20 kHz to 50 kHz, limits: [250 + 50, 300 + 50]}
  - {range: 3.3 V, band: 50 kHz to 100 kHz, limits: [550 + 125, 700 + 125]}
  - {range: 3.3 V, band: 100 kHz to 500 kHz, limits: [2000 + 600, 2400 + 600]}
  - {range: 33 V, band: 10 Hz to 45 Hz, limits: [250 + 650, 300 + 650]}
  - {range: 33 V, band: 45 Hz to 10 kHz, limits: [125 + 600, 150 + 600]}
  - {range: 33 V, band: 10 kHz to 20 kHz, limits: [220 + 600, 240 + 600]}
  - {range: 33 V, band: 20 kHz to 50 kHz, limits: [300 + 600, 350 + 600]}
  - {range: 33 V, band: 50 kHz to 100 kHz, limits: [750 + 1600, 900 + 1600]}
  - {range: 330 V, band: 45 Hz to 1 kHz, limits: [150 + 2000, 190 + 2000]}
  - {range: 330 V, band: 1 kHz to 5 kHz, limits: [160 + 6000, 200 + 6000]}
  - {range: 330 V, band: 5 kHz to 10 kHz, limits: [160 + 6000, 200 + 6000]}
  - {range: 330 V, band: 10 kHz to 20 kHz, limits: [220 + 6000, 250 + 6000]}
  - {range: 330 V, band: 20 kHz to 50 kHz, limits: [240 + 6000, 300 + 6000]}
  - {range: 330 V, band: 50 kHz to 100 kHz, limits: [1600 + 50000, 2000 + 50000]}
  - {range: 1020 V, band: 45 Hz to 1 kHz, limits: [250 + 10000, 300 + 10000], reach: up to 1020 V}
  - {range: 1020 V, band: 1 kHz to 5 kHz, limits: [200 + 10000, 250 + 10000], reach: up to 1020 V}
  - {range: 1020 V, band: 5 kHz to 10 kHz, limits: [250 + 10000, 300 + 10000], reach: up to 1020 V}

- function: dc_current
  columns: [90 d, 1 y]
  units: ppm
  reach: below 100 % of range
  rows:
  - {range: 330 µA, limits: [120 + 0.02 µA, 150 + 0.02 µA]}
  - {range: 3.3 mA, limits: [80 + 0.05 µA, 100 + 0.05 µA]}
  - {range: 33 mA, limits: [80 + 0.25 µA, 100 + 0.25 µA]}
  - {range: 330 mA, limits: [80 + 2.5 µA, 100 + 2.5 µA]}
  - {range: 1.1 A, limits: [160 + 40 µA, 200 + 40 µA]}
  - {range: 3 A, limits: [300 + 40 µA, 380 + 40 µA]}
  - {range: 11 A, limits: [380 + 500 µA, 500 + 500 µA]}
  - {range: 20.5 A, limits: [800 + 750 µA, 1000 + 750 µA], reach: up to 20.5 A, after: 30 s}
  footnotes:
  - {range: 20.5 A, with: first-30-s, add: 750 µA}

- function: ac_current
  columns: [90 d, 1 y]
  units: "% + µA"
  reach: below 100 % of range
  notes: With LCOMP OFF.
  rows:
  - {range: 330 µA, band: 10 Hz to 20 Hz, limits: [0.16 + 0.1, 0.2 + 0.1], holds: from 29 µA}
  - {range: 330 µA, band: 20 Hz to 45 Hz, limits: [0.12 + 0.1, 0.15 + 0.1], holds: from 29 µA}
  - {range: 330 µA, band: 45 Hz to 1 kHz, limits: [0.1 + 0.1, 0.125 + 0.1], holds: from 29 µA}
  - {range: 330 µA, band: 1 kHz to 5 kHz, limits: [0.25 + 0.15, 0.3 + 0.15], holds: from 29 µA}
  - {range: 330 µA, band: 5 kHz to 10 kHz, limits: [0.6 + 0.2, 0.8 + 0.2], holds: from 29 µA}
  - {range: 330 µA, band: 10 kHz to 30 kHz, limits: [1.2 + 0.4, 1.6 + 0.4], holds: from 29 µA}
  - {range: 3.3 mA, band: 10 Hz to 20 Hz, limits: [0.16 + 0.15, 0.2 + 0.15]}
  - {range: 3.3 mA, band: 20 Hz to 45 Hz, limits: [0.1 + 0.15, 0.125 + 0.15]}
  - {range: 3.3 mA, band: 45 Hz to 1 kHz, limits: [0.08 + 0.15, 0.1 + 0.15]}
  - {range: 3.3 mA, band: 1 kHz to 5 kHz, limits: [0.16 + 0.2, 0.2 + 0.2]}
  - {range: 3.3 mA, band: 5 kHz to 10 kHz, limits: [0.4 + 0.3, 0.5 + 0.3]}
  - {range: 3.3 mA, band: 10 kHz to 30 kHz, limits: [0.8 + 0.6, 1.0 + 0.6]}
  - {range: 33 mA, band: 10 Hz to 20 Hz, limits: [0.15 + 2, 0.18 + 2]}
  - {range: 33 mA, band: 20 Hz to 45 Hz, limits: [0.075 + 2, 0.09 + 2]}
  - {range: 33 mA, band: 45 Hz to 1 kHz, limits: [0.035 + 2, 0.04 + 2]}
  - {range: 33 mA, band: 1 kHz to 5 kHz, limits: [0.065 + 2, 0.08 + 2]}
  - {range: 33 mA, band: 5 kHz to 10 kHz, limits: [0.16 + 3, 0.2 + 3]}
  - {range: 33 mA, band: 10 kHz to 30 kHz, limits: [0.32 + 4, 0.4 + 4]}
  - {range: 330 mA, band: 10 Hz to 20 Hz, limits: [0.15 + 20, 0.18 + 20]}
  - {range: 330 mA, band: 20 Hz to 45 Hz, limits: [0.075 + 20, 0.09 + 20]}
  - {range: 330 mA, band: 45 Hz to 1 kHz, limits: [0.035 + 20, 0.04 + 20]}
  - {range: 330 mA, band: 1 kHz to 5 kHz, limits: [0.08 + 50, 0.10 + 50]}
  - {range: 330 mA, band: 5 kHz to 10 kHz, limits: [0.16 + 100, 0.2 + 100]}
  - {range: 330 mA, band: 10 kHz to 30 kHz, limits: [0.32 + 200, 0.4 + 200]}
  - {range: 1.1 A, band: 10 Hz to 20 Hz, limits: [0.15 + 100, 0.18 + 100]}
  - {range: 1.1 A, band: 20 Hz to 45 Hz, limits: [0.15 + 100, 0.18 + 100]}
  - {range: 1.1 A, band: 45 Hz to 1 kHz, limits: [0.036 + 100, 0.05 + 100]}
  - {range: 1.1 A, band: 1 kHz to 5 kHz, limits: [0.5 + 1000, 0.6 + 1000]}
  - {range: 1.1 A, band: 5 kHz to 10 kHz, limits: [2.0 + 5000, 2.5 + 5000]}
  - {range: 3 A, band: 10 Hz to 20 Hz, limits: [0.15 + 100, 0.18 + 100]}
  - {range: 3 A, band: 20 Hz to 45 Hz, limits: [0.15 + 100, 0.18 + 100]}
  - {range: 3 A, band: 45 Hz to 1 kHz, limits: [0.05 + 100, 0.06 + 100]}
  - {range: 3 A, band: 1 kHz to 5 kHz, limits: [0.5 + 1000, 0.6 + 1000]}
  - {range: 3 A, band: 5 kHz to 10 kHz, limits: [2.0 + 5000, 2.5 + 5000]}
  - {range: 11 A, band: 45 Hz to 100 Hz, limits: [0.05 + 2000, 0.06 + 2000]}
  - {range: 11 A, band: 100 Hz to 1 kHz, limits: [0.08 + 2000, 0.10 + 2000]}
  - {range: 11 A, band: 1 kHz to 5 kHz, limits: [2.5 + 2000, 3.0 + 2000]}
  - {range: 20.5 A, band: 45 Hz to 100 Hz, limits: [0.1 + 5000, 0.12 + 5000], reach: up to 20.5 A}
  - {range: 20.5 A, band: 100 Hz to 1 kHz, limits: [0.13 + 5000, 0.15 + 5000], reach: up to 20.5 A}
  - {range: 20.5 A, band: 1 kHz to 5 kHz, limits: [2.5 + 5000, 3.0 + 5000], reach: up to 20.5 A}

- function: ac_current
  with: lcomp-on
  columns: [90 d, 1 y]
  units: "% + µA"
  reach: below 100 % of range
  rows:
  - {range: 330 µA, band: 10 Hz to 100 Hz, limits: [0.2 + 0.2, 0.25 + 0.2], holds: from 29 µA}
  - {range: 330 µA, band: 100 Hz to 1 kHz, limits: [0.5 + 0.5, 0.6 + 0.5], holds: from 29 µA}
  - {range: 3.3 mA, band: 10 Hz to 100 Hz, limits: [0.2 + 0.3, 0.25 + 0.3]}
  - {range: 3.3 mA, band: 100 Hz to 1 kHz, limits: [0.5 + 0.8, 0.6 + 0.8]}
  - {range: 33 mA, band: 10 Hz to 100 Hz, limits: [0.07 + 4, 0.08 + 4]}
  - {range: 33 mA, band: 100 Hz to 1 kHz, limits: [0.18 + 10, 0.2 + 10]}
  - {range: 330 mA, band: 10 Hz to 100 Hz, limits: [0.07 + 40, 0.08 + 40]}
  - {range: 330 mA, band: 100 Hz to 1 kHz, limits: [0.18 + 100, 0.2 + 100]}
  - {range: [1.1 A, 3 A], band: 10 Hz to 100 Hz, limits: [0.1 + 200, 0.12 + 200]}
  - {range: [1.1 A, 3 A], band: 100 Hz to 440 Hz, limits: [0.25 + 1000, 0.3 + 1000]}
  - {range: 11 A, band: 45 Hz to 100 Hz, limits: [0.1 + 2000, 0.12 + 2000]}
  - {range: 11 A, band: 100 Hz to 440 Hz, limits: [0.8 + 5000, 1.0 + 5000]}
  - {range: 20.5 A, band: 45 Hz to 100 Hz, limits: [0.1 + 2000, 0.12 + 2000], reach: up to 20.5 A}
  - {range: 20.5 A, band: 100 Hz to 440 Hz, limits: [0.8 + 5000, 1.0 + 5000], reach: up to 20.5 A}
  footnotes:   # for the first 30 s in operate, within which a run may read
  - {range: 20.5 A, band: up to 100 Hz, add: 2000 µA}
  - {range: 20.5 A, band: above 100 Hz, add: 5000 µA}

- function: resistance
  columns: [90 d, 1 y]
  units: ppm + Ω
  reach: below 100 % of range
  floor_scales: true
  notes: The floor grows below a range's least test current. From 33 Ω to 330 Ω that is the 5500A's, and from there to 330 MΩ it is from memory.
  rows:
  - {range: 11 Ω, limits: [35 + 0.01, 40 + 0.01], test_currents: 1 mA to 125 mA}
  - {range: 33 Ω, limits: [25 + 0.015, 30 + 0.015], test_currents: 1 mA to 125 mA}
  - {range: 110 Ω, limits: [22 + 0.015, 28 + 0.015], test_currents: from 1 mA}
  - {range: 1.1 kΩ, limits: [22 + 0.02, 28 + 0.02], test_currents: from 1 mA}
  - {range: 3.3 kΩ, limits: [22 + 0.2, 28 + 0.2], test_currents: from 100 µA}
  - {range: 11 kΩ, limits: [22 + 0.1, 28 + 0.1], test_currents: from 100 µA}
  - {range: 110 kΩ, limits: [22 + 1, 28 + 1], test_currents: from 10 µA}
  - {range: 1.1 MΩ, limits: [25 + 10, 32 + 10], test_currents: from 1 µA}
  - {range: 3.3 MΩ, limits: [40 + 150, 60 + 150], test_currents: from 250 nA}
  - {range: 11 MΩ, limits: [110 + 250, 130 + 250], test_currents: from 250 nA}
  - {range: 33 MΩ, limits: [200 + 2500, 250 + 2500], test_currents: from 25 nA}
  - {range: 110 MΩ, limits: [400 + 3000, 500 + 3000], test_currents: from 25 nA}
  - {range: 330 MΩ, limits: [2500 + 100000, 3000 + 100000], test_currents: from 2.5 nA}
  - {range: 1100 MΩ, limits: [12000 + 500000, 15000 + 500000], reach: up to 1100 MΩ, test_currents: from 1 nA}
  footnotes:
  - {wires: 2, over_test_current: 5 µV}
  - {wires: 4, value: from 110 kΩ, over_test_current: 5 µV}   # it has no compensation there

- function: resistance
  with: ohms-zero-12-h
  columns: [90 d, 1 y]
  units: ppm + Ω
  reach: below 100 % of range
  floor_scales: true
  notes: The floor grows below a range's least test current. From 33 Ω to 330 Ω that is the 5500A's, and from there to 330 MΩ it is from memory.
  rows:
  - {range: 11 Ω, limits: [35 + 0.001, 40 + 0.001], test_currents: 1 mA to 125 mA}
  - {range: 33 Ω, limits: [25 + 0.0015, 30 + 0.0015], test_currents: 1 mA to 125 mA}
  - {range: 110 Ω, limits: [22 + 0.0014, 28 + 0.0014], test_currents: from 1 mA}
  - {range: 1.1 kΩ, limits: [22 + 0.002, 28 + 0.002], test_currents: from 1 mA}
  - {range: 3.3 kΩ, limits: [22 + 0.02, 28 + 0.02], test_currents: from 100 µA}
  - {range: 11 kΩ, limits: [22 + 0.02, 28 + 0.02], test_currents: from 100 µA}
  - {range: 110 kΩ, limits: [22 + 0.2, 28 + 0.2], test_currents: from 10 µA}
  - {range: 1.1 MΩ, limits: [25 + 2, 32 + 2], test_currents: from 1 µA}
  - {range: 3.3 MΩ, limits: [40 + 30, 60 + 30], test_currents: from 250 nA}
  - {range: 11 MΩ, limits: [110 + 50, 130 + 50], test_currents: from 250 nA}
  - {range: 33 MΩ, limits: [200 + 2500, 250 + 2500], test_currents: from 25 nA}
  - {range: 110 MΩ, limits: [400 + 3000, 500 + 3000], test_currents: from 25 nA}
  - {range: 330 MΩ, limits: [2500 + 100000, 3000 + 100000], test_currents: from 2.5 nA}
  - {range: 1100 MΩ, limits: [12000 + 500000, 15000 + 500000], reach: up to 1100 MΩ, test_currents: from 1 nA}
  footnotes:
  - {wires: 2, over_test_current: 5 µV}
  - {wires: 4, value: from 110 kΩ, over_test_current: 5 µV}   # it has no compensation there

# The band is that of its AC voltage.
- function: frequency
  columns: [1 y]
  rows:
  - {band: 10 Hz to 500 kHz, limits: 2.5 ppm + 5 µHz}
