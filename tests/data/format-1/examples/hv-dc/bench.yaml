# A bench for the hv-dc method. Every address, limit and rating here is an example:
# put in your own, then run `calbench check bench.yaml`.
# calbench is no safety device. Keep the enclosure, its hard-wired interlock and the earthing rod.
format: 1
laboratory: {name: Example Calibration Laboratory, address: "2 Example Road, Exampletown", country: GB}
visa: "@py"               # pyvisa-py; "@ivi" for an installed vendor VISA
mains_frequency: 50 Hz

instruments:
  # polarity: switchable, positive or negative. On TCPIP0::HOST::2101::SOCKET, add `ending: crlf`.
  source: {model: fug-probus-v, address: "ASRL3::INSTR", options: {polarity: switchable}}
  reference: {model: hp-3458a, address: "GPIB0::22::INSTR"}    # on the reference divider
  item: {model: hp-3458a, address: "GPIB0::23::INSTR"}         # or {model: operator}, to type its readings

# The supply's voltage and current limit are never set above these.
limits: {voltage: 110 kV, current: 1 mA}

# What each divider can take. The job may rate them too; the lower figure counts.
ratings:
  reference_divider: {voltage: 180 kV}
  item_divider: {voltage: 110 kV}

# If the dividers stay connected, this spares the wiring prompt, as an unattended run needs:
# routes: {dividers: []}
