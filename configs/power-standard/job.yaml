# Calibration of a power standard by AC/DC transfer. The certificate figures here are made up:
# replace them with those of your own standards.
format: 1
method: power-standard

item:
  description: Reference power and energy meter
  manufacturer: ZERA
  model: COM5003
  serial: "050059467"
  # resolution: {voltage: 0.001 V, current: 0.01 mA, power: 0.001 W}   # one step of each display
customer: {name: Example Utility Ltd, address: "1 Example Street, Exampletown"}

repeats: 10               # cycles for the voltage and for the current, and phase readings
order: [AC, DC+, DC-, AC] # or [AC, DC+, AC, DC-, AC]
warm_up_time: 10 min      # at AC, before the cycles of each quantity
settling_time: 60 s       # in each step; at least 14 time constants of the converter
nplc: 100                 # integration of the DVM and the detector, in power line cycles
# pace: adaptive          # the repeats and times above are then upper bounds
read_power: true          # the item's own power is read beside each phase reading

# The phase is positive when the current lags.
points:
- {name: P1, voltage: 120 V, current: 5 A, phase: 0 deg, frequency: 53 Hz, shunt: R01}
- {name: P2, voltage: 100 V, current: 1 A, phase: 60 deg, frequency: 53 Hz, shunt: R1}
- {name: P3, voltage: 240 V, current: 10 A, phase: -60 deg, frequency: 53 Hz, shunt: R001}

# For the certificate. The laboratory comes from a laboratory.yaml in or above this folder, or from the bench file.
certificate: {signatory: {name: Example Signatory, role: Head of laboratory}}
room: {temperature: [22.8 °C, 23.3 °C], humidity: 45 %}   # used where the bench does not measure the room
tolerance: {voltage_error: 0.03 %, current_error: 0.03 %, indicated_power_error: 0.05 %}
decision_rule: simple

# What the certificates say. Jobs can share this part: put it in a file and write `standards: FILE`.
# An uncertainty is {limit: …} (rectangular), {u: …} or {U: …, k: …}.
standards:
  voltage_standard:
    {value: 10.000012 V, limit: 2 ppm,   # with a value, the run begins by checking the DVM against it
     description: Zener voltage standard, serial: "4101", certificate: EX-101, due: 2099-12-31}
  dvm: {description: HP 3458A multimeter, serial: "4102", certificate: EX-102, due: 2099-12-31}
  # The DVM's own certificate, one row a range: table: [{range: 100 V, error: 20 ppm, U: 10 ppm, k: 2}]
  # difference = (AC − DC)/DC. Add `exponent: 1.98` to use the certificate's exponent in place of a measured one.
  thermal_converters:
    voltage:
      {difference: 6 ppm, limit: 14 ppm, rating: 300 V,
       description: Thermal voltage converter, serial: "4103", certificate: EX-103, due: 2099-12-31}
    current:
      {difference: -10 ppm, limit: 18 ppm, rating: 12 A,
       description: Thermal current converter, serial: "4104", certificate: EX-104, due: 2099-12-31}
  # The resistance is at 20 °C. alpha and beta are absolute (uohm/K) or relative (ppm/K).
  shunts:
    R1:
      {resistance: 1.0000214 ohm, alpha: 3.8 uohm/K, beta: -0.5 uohm/K**2, limit: 10 ppm, rating: 1.2 A,
       description: 1 Ω shunt, serial: "4105", certificate: EX-105, due: 2099-12-31}
    R01:
      {resistance: 0.09999834 ohm, alpha: 7 ppm/K, beta: -0.5 ppm/K**2, limit: 14 ppm, rating: 6 A,
       description: 0.1 Ω shunt, serial: "4106", certificate: EX-106, due: 2099-12-31}
    R001:
      {resistance: 0.010000391 ohm, alpha: 12 ppm/K, beta: -0.6 ppm/K**2, limit: 20 ppm, rating: 12 A,
       description: 0.01 Ω shunt, serial: "4107", certificate: EX-107, due: 2099-12-31}
  thermometer: {limit: 0.2 K, description: Shunt thermometer, serial: "4108", certificate: EX-108, due: 2099-12-31}
  # The phase meter's error (indicated minus true), interpolated between rows and refused outside them.
  # For two 3458As as the phase meter, give `sampling_pair` in its place: see the manual's page on sampling.
  phase_meter:
  - {phase: -90 deg, error: -0.0012 deg, limit: 0.0015 deg,
     description: Phase meter, serial: "4109", certificate: EX-109, due: 2099-12-31}
  - {phase: 0 deg, error: 0.0003 deg, limit: 0.0015 deg}
  - {phase: 90 deg, error: 0.0016 deg, limit: 0.0015 deg}
