format: 1
manufacturer: Keysight
model: 34461A
description: 6½-digit multimeter
kind: meter
source: "Data sheet 5991-1983EN, pages 13 and 14"
evidence: transcribed   # as typed out in gtrfrk83/Calibration_Automation
confidence: 95 %
k: 2
intervals:
  90 d: {within: 5 K}
  1 y: {within: 5 K}
  2 y: {within: 5 K}
warm_up: 90 min
notes: At NPLC 10 or 100, with autozero and the slow AC filter.
impedances:
- {function: dc_voltage, least_resistance: 10 MΩ}
- {function: ac_voltage, resistance: 1 MΩ, capacitance: 100 pF}

tables:
- function: dc_voltage
  columns: [90 d, 1 y, 2 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  rows:
  - {range: 100 mV, limits: [0.0040 + 0.0035, 0.0050 + 0.0035, 0.0065 + 0.0035, 0.0005 + 0.0005]}
  - {range: 1 V, limits: [0.0030 + 0.0007, 0.0040 + 0.0007, 0.0055 + 0.0007, 0.0005 + 0.0001]}
  - {range: 10 V, limits: [0.0020 + 0.0005, 0.0035 + 0.0005, 0.0050 + 0.0005, 0.0005 + 0.0001]}
  - {range: 100 V, limits: [0.0035 + 0.0006, 0.0045 + 0.0006, 0.0060 + 0.0006, 0.0005 + 0.0001]}
  - {range: 1000 V, limits: [0.0035 + 0.0010, 0.0045 + 0.0010, 0.0060 + 0.0010, 0.0005 + 0.0001], reach: up to 1000 V}

- function: ac_voltage
  columns: [90 d, 1 y, 2 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  holds: [above 0.3 % of range, above 1 mV]
  most_volt_hertz: 8e7
  rows:
  - {range: [100 mV, 1 V, 10 V, 100 V], band: 3 Hz to 5 Hz, limits: [1.00 + 0.03, 1.00 + 0.03, 1.00 + 0.03, 0.100 + 0.003]}
  - {range: 750 V, band: 3 Hz to 5 Hz, limits: [1.00 + 0.03, 1.00 + 0.03, 1.00 + 0.03, 0.100 + 0.003], reach: up to 750 V, resolution: 1 mV}
  - {range: [100 mV, 1 V, 10 V, 100 V], band: 5 Hz to 10 Hz, limits: [0.35 + 0.03, 0.35 + 0.03, 0.35 + 0.03, 0.035 + 0.003]}
  - {range: 750 V, band: 5 Hz to 10 Hz, limits: [0.35 + 0.03, 0.35 + 0.03, 0.35 + 0.03, 0.035 + 0.003], reach: up to 750 V, resolution: 1 mV}
  - {range: [100 mV, 1 V, 10 V, 100 V], band: 10 Hz to 20 kHz, limits: [0.05 + 0.03, 0.06 + 0.03, 0.07 + 0.03, 0.005 + 0.003]}
  - {range: 750 V, band: 10 Hz to 20 kHz, limits: [0.05 + 0.03, 0.06 + 0.03, 0.07 + 0.03, 0.005 + 0.003], reach: up to 750 V, resolution: 1 mV}
  - {range: [100 mV, 1 V, 10 V, 100 V], band: 20 kHz to 50 kHz, limits: [0.11 + 0.05, 0.12 + 0.05, 0.13 + 0.05, 0.011 + 0.005]}
  - {range: 750 V, band: 20 kHz to 50 kHz, limits: [0.11 + 0.05, 0.12 + 0.05, 0.13 + 0.05, 0.011 + 0.005], reach: up to 750 V, resolution: 1 mV}
  - {range: [100 mV, 1 V, 10 V, 100 V], band: 50 kHz to 100 kHz, limits: [0.60 + 0.08, 0.60 + 0.08, 0.60 + 0.08, 0.060 + 0.008]}
  - {range: 750 V, band: 50 kHz to 100 kHz, limits: [0.60 + 0.08, 0.60 + 0.08, 0.60 + 0.08, 0.060 + 0.008], reach: up to 750 V, resolution: 1 mV}
  - {range: [100 mV, 1 V, 10 V, 100 V], band: 100 kHz to 300 kHz, limits: [4.00 + 0.50, 4.00 + 0.50, 4.00 + 0.50, 0.200 + 0.020]}
  - {range: 750 V, band: 100 kHz to 300 kHz, limits: [4.00 + 0.50, 4.00 + 0.50, 4.00 + 0.50, 0.200 + 0.020], reach: up to 750 V, resolution: 1 mV}

- function: dc_current
  columns: [90 d, 1 y, 2 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  rows:
  - {range: 100 µA, limits: [0.040 + 0.025, 0.050 + 0.025, 0.060 + 0.025, 0.0020 + 0.0030]}
  - {range: 1 mA, limits: [0.030 + 0.006, 0.050 + 0.006, 0.060 + 0.006, 0.0020 + 0.0005]}
  - {range: 10 mA, limits: [0.030 + 0.020, 0.050 + 0.020, 0.060 + 0.020, 0.0020 + 0.0020]}
  - {range: 100 mA, limits: [0.030 + 0.005, 0.050 + 0.005, 0.060 + 0.005, 0.0020 + 0.0005]}
  - {range: 1 A, limits: [0.080 + 0.010, 0.100 + 0.010, 0.120 + 0.010, 0.0050 + 0.0010]}
  - {range: 3 A, limits: [0.200 + 0.020, 0.200 + 0.020, 0.230 + 0.020, 0.0050 + 0.0020], reach: up to 3 A, resolution: 10 µA}
  - {range: 10 A, limits: [0.120 + 0.010, 0.120 + 0.010, 0.150 + 0.010, 0.0050 + 0.0010], reach: up to 10 A}
  footnotes:
  - {range: 10 A, value: above 5 A, of_excess: 2 mA/A}

- function: ac_current
  columns: [90 d, 1 y, 2 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  holds: [above 1 % of range, above 10 µA]
  rows:
  - {range: [100 µA, 1 mA, 10 mA, 100 mA, 1 A], band: 3 Hz to 5 kHz, limits: [0.10 + 0.04, 0.10 + 0.04, 0.10 + 0.04, 0.015 + 0.006]}
  - {range: 3 A, band: 3 Hz to 5 kHz, limits: [0.23 + 0.04, 0.23 + 0.04, 0.23 + 0.04, 0.015 + 0.006], reach: up to 3 A, resolution: 10 µA}
  - {range: 10 A, band: 3 Hz to 5 kHz, limits: [0.15 + 0.04, 0.15 + 0.04, 0.15 + 0.04, 0.015 + 0.006], reach: up to 10 A}
  footnotes:
  - {range: 10 A, value: above 5 A, of_excess: 2 mA/A}

- function: resistance
  columns: [90 d, 1 y, 2 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  zero: 2-wire
  rows:
  - {range: 100 Ω, limits: [0.008 + 0.004, 0.010 + 0.004, 0.012 + 0.004, 0.0006 + 0.0005]}
  - {range: [1 kΩ, 10 kΩ, 100 kΩ], limits: [0.008 + 0.001, 0.010 + 0.001, 0.012 + 0.001, 0.0006 + 0.0001]}
  - {range: 1 MΩ, limits: [0.008 + 0.001, 0.010 + 0.001, 0.012 + 0.001, 0.0010 + 0.0002]}
  - {range: 10 MΩ, limits: [0.020 + 0.001, 0.040 + 0.001, 0.060 + 0.001, 0.0030 + 0.0004]}
  - {range: 100 MΩ, limits: [0.800 + 0.010, 0.800 + 0.010, 0.800 + 0.010, 0.1500 + 0.0002]}
  footnotes:
  - {wires: 2, with: no-null, add: 0.2 Ω}

- function: frequency
  columns: [1 y]
  resolution: 1 ppm
  amplitude: from 10 mV
  rows:
  - {band: 3 Hz to 10 Hz, limits: 0.1 %}
  - {band: 10 Hz to 100 Hz, limits: 0.03 %}
  - {band: 100 Hz to 300 kHz, limits: 0.01 %}
  footnotes:
  - {amplitude: 10 mV to 100 mV, times: 10}
