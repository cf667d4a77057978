format: 1
manufacturer: Keysight
model: 34401A
description: 6½-digit multimeter
kind: meter
source: "34401A User's Guide 34401-90004, edition 10, pages 216 to 221"
evidence: manual
# The maker designs for better than 4 σ and states no confidence, so the limits are taken as rectangular.
intervals:
  24 h: {temperature: 22 °C to 24 °C, relative: true, extends: false}
  90 d: {temperature: 18 °C to 28 °C}
  1 y: {temperature: 18 °C to 28 °C}
operating: 0 °C to 55 °C
warm_up: 1 h
notes: At 6½ digits, with autozero, the slow AC filter and a sine wave.
options:
  nplc-1: integration over one power line cycle
  no-autozero: autozero off
  20-hz-filter: the medium AC filter, for 10 Hz and above
impedances:
- {function: dc_voltage, least_resistance: 10 MΩ}
- {function: ac_voltage, resistance: 1 MΩ, capacitance: 100 pF}

tables:
- function: dc_voltage
  columns: [24 h, 90 d, 1 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  rows:
  - {range: 100 mV, limits: [0.0030 + 0.0030, 0.0040 + 0.0035, 0.0050 + 0.0035, 0.0005 + 0.0005]}
  - {range: 1 V, limits: [0.0020 + 0.0006, 0.0030 + 0.0007, 0.0040 + 0.0007, 0.0005 + 0.0001]}
  - {range: 10 V, limits: [0.0015 + 0.0004, 0.0020 + 0.0005, 0.0035 + 0.0005, 0.0005 + 0.0001]}
  - {range: 100 V, limits: [0.0020 + 0.0006, 0.0035 + 0.0006, 0.0045 + 0.0006, 0.0005 + 0.0001]}
  - {range: 1000 V, limits: [0.0020 + 0.0006, 0.0035 + 0.0010, 0.0045 + 0.0010, 0.0005 + 0.0001], reach: up to 1000 V}
  footnotes:
  - {with: nplc-1, add: 0.001 % of range}
  - {with: no-autozero, add: 0.0002 % of range + 5 µV}

- function: ac_voltage
  columns: [24 h, 90 d, 1 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  holds: from 1 % of range
  most_volt_hertz: 8e7
  rows:
  - {range: 100 mV, band: 3 Hz to 5 Hz, limits: [1.00 + 0.03, 1.00 + 0.04, 1.00 + 0.04, 0.100 + 0.004]}
  - {range: 100 mV, band: 5 Hz to 10 Hz, limits: [0.35 + 0.03, 0.35 + 0.04, 0.35 + 0.04, 0.035 + 0.004]}
  - {range: 100 mV, band: 10 Hz to 20 kHz, limits: [0.04 + 0.03, 0.05 + 0.04, 0.06 + 0.04, 0.005 + 0.004]}
  - {range: 100 mV, band: 20 kHz to 50 kHz, limits: [0.10 + 0.05, 0.11 + 0.05, 0.12 + 0.05, 0.011 + 0.005]}
  - {range: 100 mV, band: 50 kHz to 100 kHz, limits: [0.55 + 0.08, 0.60 + 0.08, 0.60 + 0.08, 0.060 + 0.008]}
  - {range: 100 mV, band: 100 kHz to 300 kHz, limits: [4.00 + 0.50, 4.00 + 0.50, 4.00 + 0.50, 0.20 + 0.02], holds: above 5 % of range}
  - {range: [1 V, 10 V, 100 V], band: 3 Hz to 5 Hz, limits: [1.00 + 0.02, 1.00 + 0.03, 1.00 + 0.03, 0.100 + 0.003]}
  - {range: 750 V, band: 3 Hz to 5 Hz, limits: [1.00 + 0.02, 1.00 + 0.03, 1.00 + 0.03, 0.100 + 0.003], reach: up to 750 V, resolution: 1 mV}
  - {range: [1 V, 10 V, 100 V], band: 5 Hz to 10 Hz, limits: [0.35 + 0.02, 0.35 + 0.03, 0.35 + 0.03, 0.035 + 0.003]}
  - {range: 750 V, band: 5 Hz to 10 Hz, limits: [0.35 + 0.02, 0.35 + 0.03, 0.35 + 0.03, 0.035 + 0.003], reach: up to 750 V, resolution: 1 mV}
  - {range: [1 V, 10 V, 100 V], band: 10 Hz to 20 kHz, limits: [0.04 + 0.02, 0.05 + 0.03, 0.06 + 0.03, 0.005 + 0.003]}
  - {range: 750 V, band: 10 Hz to 20 kHz, limits: [0.04 + 0.02, 0.05 + 0.03, 0.06 + 0.03, 0.005 + 0.003], reach: up to 750 V, resolution: 1 mV}
  - {range: [1 V, 10 V, 100 V], band: 20 kHz to 50 kHz, limits: [0.10 + 0.04, 0.11 + 0.05, 0.12 + 0.05, 0.011 + 0.005]}
  - {range: 750 V, band: 20 kHz to 50 kHz, limits: [0.10 + 0.04, 0.11 + 0.05, 0.12 + 0.05, 0.011 + 0.005], reach: up to 750 V, resolution: 1 mV}
  - {range: [1 V, 10 V, 100 V], band: 50 kHz to 100 kHz, limits: [0.55 + 0.08, 0.60 + 0.08, 0.60 + 0.08, 0.060 + 0.008]}
  - {range: 750 V, band: 50 kHz to 100 kHz, limits: [0.55 + 0.08, 0.60 + 0.08, 0.60 + 0.08, 0.060 + 0.008], reach: up to 750 V, resolution: 1 mV}
  - {range: [1 V, 10 V, 100 V], band: 100 kHz to 300 kHz, limits: [4.00 + 0.50, 4.00 + 0.50, 4.00 + 0.50, 0.20 + 0.02], holds: above 5 % of range}
  footnotes:
  - {value: 1 % to 5 % of range, band: below 50 kHz, add: 0.1 % of range}
  - {value: 1 % to 5 % of range, band: 50 kHz to 100 kHz, add: 0.13 % of range}
  - {with: 20-hz-filter, band: 10 Hz to below 20 Hz, add: 0.74 %}
  - {with: 20-hz-filter, band: 20 Hz to below 40 Hz, add: 0.22 %}
  - {with: 20-hz-filter, band: 40 Hz to below 100 Hz, add: 0.06 %}
  - {with: 20-hz-filter, band: 100 Hz to below 200 Hz, add: 0.01 %}

- function: dc_current
  columns: [24 h, 90 d, 1 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  rows:
  - {range: 10 mA, limits: [0.005 + 0.010, 0.030 + 0.020, 0.050 + 0.020, 0.002 + 0.0020]}
  - {range: 100 mA, limits: [0.01 + 0.004, 0.030 + 0.005, 0.050 + 0.005, 0.002 + 0.0005]}
  - {range: 1 A, limits: [0.05 + 0.006, 0.080 + 0.010, 0.100 + 0.010, 0.005 + 0.0010]}
  - {range: 3 A, limits: [0.10 + 0.020, 0.120 + 0.020, 0.120 + 0.020, 0.005 + 0.0020], reach: up to 3 A, resolution: 10 µA}
  footnotes:
  - {with: nplc-1, add: 0.001 % of range}

- function: ac_current
  columns: [24 h, 90 d, 1 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  holds: from 1 % of range
  rows:
  - {range: 1 A, band: 3 Hz to 5 Hz, limits: [1.00 + 0.04, 1.00 + 0.04, 1.00 + 0.04, 0.100 + 0.006]}
  - {range: 1 A, band: 5 Hz to 10 Hz, limits: [0.30 + 0.04, 0.30 + 0.04, 0.30 + 0.04, 0.035 + 0.006]}
  - {range: 1 A, band: 10 Hz to 5 kHz, limits: [0.10 + 0.04, 0.10 + 0.04, 0.10 + 0.04, 0.015 + 0.006]}
  - {range: 3 A, band: 3 Hz to 5 Hz, limits: [1.10 + 0.06, 1.10 + 0.06, 1.10 + 0.06, 0.100 + 0.006], reach: up to 3 A, resolution: 10 µA}
  - {range: 3 A, band: 5 Hz to 10 Hz, limits: [0.35 + 0.06, 0.35 + 0.06, 0.35 + 0.06, 0.035 + 0.006], reach: up to 3 A, resolution: 10 µA}
  - {range: 3 A, band: 10 Hz to 5 kHz, limits: [0.15 + 0.06, 0.15 + 0.06, 0.15 + 0.06, 0.015 + 0.006], reach: up to 3 A, resolution: 10 µA}
  footnotes:
  - {value: 1 % to 5 % of range, add: 0.1 % of range}
  - {with: 20-hz-filter, band: 10 Hz to below 20 Hz, add: 0.74 %}
  - {with: 20-hz-filter, band: 20 Hz to below 40 Hz, add: 0.22 %}
  - {with: 20-hz-filter, band: 40 Hz to below 100 Hz, add: 0.06 %}
  - {with: 20-hz-filter, band: 100 Hz to below 200 Hz, add: 0.01 %}

- function: resistance
  columns: [24 h, 90 d, 1 y, per K]
  units: "% + % of range"
  reach: up to 120 % of range
  resolution: 1 ppm of range
  zero: 2-wire
  rows:
  - {range: 100 Ω, limits: [0.0030 + 0.0030, 0.008 + 0.004, 0.010 + 0.004, 0.0006 + 0.0005], test_current: 1 mA}
  - {range: 1 kΩ, limits: [0.0020 + 0.0005, 0.008 + 0.001, 0.010 + 0.001, 0.0006 + 0.0001], test_current: 1 mA}
  - {range: 10 kΩ, limits: [0.0020 + 0.0005, 0.008 + 0.001, 0.010 + 0.001, 0.0006 + 0.0001], test_current: 100 µA}
  - {range: 100 kΩ, limits: [0.0020 + 0.0005, 0.008 + 0.001, 0.010 + 0.001, 0.0006 + 0.0001], test_current: 10 µA}
  - {range: 1 MΩ, limits: [0.002 + 0.001, 0.008 + 0.001, 0.010 + 0.001, 0.0010 + 0.0002], test_current: 5 µA}
  - {range: 10 MΩ, limits: [0.015 + 0.001, 0.020 + 0.001, 0.040 + 0.001, 0.0030 + 0.0004], test_current: 500 nA}
  - {range: 100 MΩ, limits: [0.300 + 0.010, 0.800 + 0.010, 0.800 + 0.010, 0.1500 + 0.0002], test_current: 500 nA}
  footnotes:
  - {wires: 2, with: no-null, add: 0.2 Ω}
  - {with: nplc-1, add: 0.001 % of range}

- function: frequency
  columns: [24 h, 90 d, 1 y, per K]
  units: "%"
  resolution: 1 ppm
  amplitude: from 10 mV
  notes: With a gate of 1 s.
  rows:
  - {band: 3 Hz to 5 Hz, limits: [0.10, 0.10, 0.10, 0.005]}
  - {band: 5 Hz to 10 Hz, limits: [0.05, 0.05, 0.05, 0.005]}
  - {band: 10 Hz to 40 Hz, limits: [0.03, 0.03, 0.03, 0.001]}
  - {band: 40 Hz to 300 kHz, limits: [0.006, 0.01, 0.01, 0.001]}
  footnotes:
  - {amplitude: 10 mV to 100 mV, times: 10}

# From the performance verification in chapter 4 of the Service Guide, pages 67 to 72.
points:
- {function: dc_voltage, value: 1 V, range: 1 V}
- {function: dc_voltage, value: 10 V, range: 10 V}
- {function: dc_voltage, value: -10 V, range: 10 V}
- {function: dc_voltage, value: 100 V, range: 100 V}
- {function: dc_voltage, value: 0 V, range: 100 mV}
- {function: dc_voltage, value: 0 V, range: 10 V}
- {function: dc_voltage, value: 0 V, range: 100 V}
- {function: dc_voltage, value: 0 V, range: 1000 V}
- {function: resistance, value: 100 Ω, range: 100 Ω}
- {function: resistance, value: 10 kΩ, range: 10 kΩ}
- {function: resistance, value: 100 kΩ, range: 100 kΩ}
- {function: resistance, value: 1 MΩ, range: 1 MΩ}
- {function: resistance, value: 100 MΩ, range: 100 MΩ}
- {function: resistance, value: 0 Ω, range: 1 kΩ}
- {function: resistance, value: 0 Ω, range: 10 kΩ}
- {function: resistance, value: 0 Ω, range: 100 kΩ}
- {function: resistance, value: 0 Ω, range: 1 MΩ}
- {function: resistance, value: 0 Ω, range: 10 MΩ}
- {function: dc_current, value: 10 mA, range: 10 mA}
- {function: dc_current, value: 1 A, range: 1 A}
- {function: dc_current, value: 0 A, range: 100 mA}
- {function: dc_current, value: 0 A, range: 1 A}
- {function: dc_current, value: 0 A, range: 3 A}
- {function: ac_voltage, value: 100 mV, range: 100 mV, frequency: 1 kHz}
- {function: ac_voltage, value: 100 mV, range: 100 mV, frequency: 50 kHz}
- {function: ac_voltage, value: 1 V, range: 1 V, frequency: 1 kHz}
- {function: ac_voltage, value: 1 V, range: 1 V, frequency: 50 kHz}
- {function: ac_voltage, value: 10 V, range: 10 V, frequency: 10 Hz}
- {function: ac_voltage, value: 10 V, range: 10 V, frequency: 1 kHz}
- {function: ac_voltage, value: 10 V, range: 10 V, frequency: 50 kHz}
- {function: ac_voltage, value: 100 V, range: 100 V, frequency: 50 kHz}
- {function: ac_voltage, value: 750 V, range: 750 V, frequency: 1 kHz}
- {function: ac_current, value: 1 A, range: 1 A, frequency: 1 kHz}
- {function: frequency, value: 100 Hz, amplitude: 10 mV}
