# A bench for the power-factor method. Every address and limit here is an example:
# put in your own, then run `calbench check bench.yaml`.
format: 1
laboratory: {name: Example Calibration Laboratory, address: "2 Example Road, Exampletown", country: GB}
visa: "@py"               # pyvisa-py; "@ivi" for an installed vendor VISA
mains_frequency: 50 Hz

instruments:
  # Without a source, the operator is asked to set each load.
  source: {model: fluke-5522a, address: "GPIB0::4::INSTR"}
  reference: {model: zera-com5003, address: "ASRL1::INSTR"}   # or TCPIP0::HOST::6320::SOCKET
  item: {model: zera-mt310s2, address: "ASRL2::INSTR"}        # or {model: operator}, to type its readings
  # For `reference_from: phase_meter`, in place of the reference.
  # phase_meter: {model: keysight-53230a, address: "GPIB0::3::INSTR"}

# No load above these is ever set or asked for.
limits: {voltage: 250 V, current: 6 A}

# The phase meter's inputs take 5 V peak, so it gets the load through a divider and a shunt.
ratings:
  phase_divider: {ratio: 100, voltage: 300 V}
  phase_shunt: {resistance: 0.1 ohm, current: 6 A}

# The operator is asked once to make the wiring. If it is permanent, say so with an empty route:
# routes: {power_factor: []}
