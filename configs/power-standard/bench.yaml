# A bench for the power-standard method. Every address, limit and rating here is an example:
# put in your own, then run `calbench check bench.yaml`.
format: 1
laboratory: {name: Example Calibration Laboratory, address: "2 Example Road, Exampletown", country: GB}
visa: "@py"               # pyvisa-py; "@ivi" for an installed vendor VISA
mains_frequency: 50 Hz

instruments:
  source: {model: fluke-5522a, address: "GPIB0::4::INSTR"}
  dvm: {model: hp-3458a, address: "GPIB0::22::INSTR", options: {terminals: front}}
  detector: {model: keysight-34420a, address: "GPIB0::7::INSTR"}      # the converter's EMF
  item: {model: zera-com5003, address: "ASRL2::INSTR"}                # or TCPIP0::HOST::6320::SOCKET
  phase_meter: {model: keysight-53230a, address: "GPIB0::3::INSTR"}
  thermometer: {model: fluke-1502a, address: "ASRL1::INSTR"}          # in the shunt
  switch: {model: keysight-34970a, address: "GPIB0::9::INSTR"}
  # room: {model: fluke-1620a, address: "ASRL3::INSTR"}               # logged through every run

# No source is ever set above these. Trimming needs 0.5 % above a point's nominal value.
limits: {voltage: 250 V, current: 11 A}

# What each part can take. Converters and shunts may be rated in the job too; the lower figure counts.
ratings:
  # The contacts that carry the signal. A 34903A's own take 300 V and 1 A: above that, let it drive contactors.
  relays: {voltage: 300 V, current: 16 A}
  # The item stays in circuit in the DC steps. Ask its maker before you keep this: a transformer input
  # must never get DC.
  item: {dc: true}
  phase_divider: {ratio: 100, voltage: 300 V}   # before the phase meter's channel 1, which takes 5 V peak
  voltage_converter: {voltage: 300 V}
  current_converter: {current: 12 A}
  R1: {current: 1.2 A}
  R01: {current: 6 A}
  R001: {current: 12 A}

# The relays to close for each wiring; all others named here are opened first. For a wiring that is
# left out, calbench switches off and asks the operator to make it.
routes:
  voltage_standard: [101]
  voltage: [102]
  current/R1: [103]
  current/R01: [104]
  current/R001: [105]
  power/R1: [106]
  power/R01: [107]
  power/R001: [108]
  # A 552xA gives 3 A and more from another post. These take the leads there; with no such relays, wire
  # the 20 A post and give the source `options: {current_post: a20}`.
  post/aux: [109]
  post/a20: [110]

# A reading beyond one of these stops the run with the outputs off.
interlocks:
  shunt_temperature: {max: 50 °C}
  converter_emf: {max: 12 mV}
