# A bench for the energy-meter method. Every address and limit here is an example:
# put in your own, then run `calbench check bench.yaml`.
format: 1
laboratory: {name: Example Calibration Laboratory, address: "2 Example Road, Exampletown", country: GB}
visa: "@py"               # pyvisa-py; "@ivi" for an installed vendor VISA
mains_frequency: 50 Hz

# The item has a source of its own. The operator sets each load, and the reference meter confirms it.
instruments:
  # Or TCPIP0::HOST::6320::SOCKET. With {model: operator}, the errors are typed in from its display.
  reference: {model: zera-com5003, address: "ASRL1::INSTR", options: {pulse_input: sc1}}
  # For `error_from: counter`: the reference's pulses on channel 1, the item's on channel 2.
  # counter: {model: keysight-53230a, address: "GPIB0::3::INSTR", options: {pulse_height: 5v}}
  # To have single-phase loads set for you:
  # source: {model: fluke-5522a, address: "GPIB0::4::INSTR"}

# No load above these, for each phase, is ever set or asked for.
limits: {voltage: 250 V, current: 6 A}

# The operator is asked once to make the wiring. If it is permanent, say so with an empty route:
# routes: {energy: []}
