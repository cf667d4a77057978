# Calibration of a power standard by AC/DC transfer. The certificate figures here are made up:
# replace them with those of your own standards.
format: 1
method: power-standard

item:
  description: Reference power and energy meter
  manufacturer: ZERA
  model: COM5003
  serial: "050059467"
customer: {name: Example Utility Ltd, address: "1 Example Street, Exampletown"}

repeats: 10               # cycles for the voltage and for the current, and phase readings
order: [AC, DC+, DC-, AC] # or [AC, DC+, AC, DC-, AC]
warm_up_time: 10 min      # at AC, before the cycles of each quantity
settling_time: 60 s       # in each step; at least 14 time constants of the converter
nplc: 100                 # integration of the DVM and the detector, in power line cycles

# The phase is positive when the current lags.
points:
- {name: P1, voltage: 120 V, current: 5 A, phase: 0 deg, frequency: 53 Hz, shunt: R01}
- {name: P2, voltage: 100 V, current: 1 A, phase: 60 deg, frequency: 53 Hz, shunt: R1}
- {name: P3, voltage: 240 V, current: 10 A, phase: -60 deg, frequency: 53 Hz, shunt: R001}

# What the certificates say. Jobs can share this part: put it in a file and write `standards: FILE`.
# An uncertainty is {limit: …} (rectangular), {u: …} or {U: …, k: …}.
standards:
  # With a value, the run begins by checking the DVM against it.
  voltage_standard: {description: Zener voltage standard, value: 10.000012 V, limit: 2 ppm, certificate: EX-101}
  dvm: {description: HP 3458A, certificate: EX-102}
  thermal_converters:
    # difference = (AC − DC)/DC. Add `exponent: 1.98` to use the certificate's exponent in place of a measured one.
    voltage: {difference: 6 ppm, limit: 14 ppm, rating: 300 V, certificate: EX-103}
    current: {difference: -10 ppm, limit: 18 ppm, rating: 12 A, certificate: EX-104}
  # The resistance is at 20 °C. alpha and beta are absolute (uohm/K) or relative (ppm/K).
  shunts:
    R1: {resistance: 1.0000214 ohm, alpha: 3.8 uohm/K, beta: -0.5 uohm/K**2, limit: 10 ppm, rating: 1.2 A, certificate: EX-105}
    R01: {resistance: 0.09999834 ohm, alpha: 7 ppm/K, beta: -0.5 ppm/K**2, limit: 14 ppm, rating: 6 A, certificate: EX-106}
    R001: {resistance: 0.010000391 ohm, alpha: 12 ppm/K, beta: -0.6 ppm/K**2, limit: 20 ppm, rating: 12 A, certificate: EX-107}
  thermometer: {limit: 0.2 K, certificate: EX-108}
  # The phase meter's error (indicated minus true), interpolated between rows and refused outside them.
  phase_meter:
  - {phase: -90 deg, error: -0.0012 deg, limit: 0.0015 deg, certificate: EX-109}
  - {phase: 0 deg, error: 0.0003 deg, limit: 0.0015 deg, certificate: EX-109}
  - {phase: 90 deg, error: 0.0016 deg, limit: 0.0015 deg, certificate: EX-109}
