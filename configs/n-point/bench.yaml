# A bench for the n-point method. Every address and limit here is an example:
# put in your own, then run `calbench check bench.yaml`.
format: 1
laboratory: {name: Example Calibration Laboratory, address: "2 Example Road, Exampletown", country: GB}
visa: "@py"               # pyvisa-py; "@ivi" for an installed vendor VISA
mains_frequency: 50 Hz

# A meter needs a `source`, and a `reference` meter too if that is the standard. A source needs a `reference`.
# Any of them may be {model: operator}: its readings are typed in, or it is set by hand.
instruments:
  item: {model: keysight-34401a, address: "GPIB0::22::INSTR"}
  source: {model: fluke-5520a, address: "GPIB0::4::INSTR"}

# The source is never set above these. Above 60 V DC or 30 V AC, the run asks to be armed.
limits: {voltage: 10 V, current: 1 A}

# If the leads stay where they are, this spares the wiring prompt, as an unattended run needs:
# routes: {voltage: []}
