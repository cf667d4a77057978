# Keysight 53230A and 53220A counters.
# The replies here are canned. On the coupled bench, `action` names the method of keysight532xx.py that computes them.
spec: "1.1"
devices:
  keysight532xx:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'Agilent Technologies,53230A,MY50001484,02.05-1519.666-1.19-4.15-127-155-35', action: identity}
      - {q: "*RST", action: reset}
      - {q: "SYST:ERR?", r: '+0,"No error"', action: next_error}
      - {q: "CONF:PHAS (@1),(@2)", action: configure_phase}
      - {q: "CONF:FREQ:RAT (@1),(@2)", action: configure_ratio}
      - {q: "READ?", r: '+6.00001234567890E+001', action: read}
      - {q: "INP1:PROT:CLE", action: clear_protection_1}
      - {q: "INP2:PROT:CLE", action: clear_protection_2}
      - {q: "INP1:FILT?", r: '1', action: filter_1}
      - {q: "INP2:FILT?", r: '1', action: filter_2}
    properties:
      tripped_1:
        default: 0
        getter: {q: "INP1:PROT?", r: "{}"}
        specs: {type: int}
      tripped_2:
        default: 0
        getter: {q: "INP2:PROT?", r: "{}"}
        specs: {type: int}
      timeout_s:
        default: 1
        getter: {q: "SYST:TIM?", r: "{:+.8E}"}
        setter: {q: "SYST:TIM {}"}
        specs: {type: float, min: 0.01, max: 2000}
      gate_s:
        default: 0.1
        getter: {q: "SENS:FREQ:GATE:TIME?", r: "{:+.8E}"}
        setter: {q: "SENS:FREQ:GATE:TIME {}"}
        specs: {type: float, min: 0.000001, max: 1000}
      timed_count:
        default: ""
        setter: {q: "CONF:TOT:TIM {},(@{})", action: configure_total}
      phase_format:
        default: AUTO
        getter: {q: "FORM:PHAS?", r: "{}"}
        setter: {q: "FORM:PHAS {}"}
        specs: {type: str, valid: [AUTO, CENT, POS]}
      samples:
        default: 1
        getter: {q: "SAMP:COUN?", r: "{:+d}"}
        setter: {q: "SAMP:COUN {}"}
        specs: {type: int, min: 1, max: 1000000}
      impedance_1:
        default: 1000000
        getter: {q: "INP1:IMP?", r: "{:+.8E}"}
        setter: {q: "INP1:IMP {}"}
        specs: {type: float, valid: [50, 1000000]}
      coupling_1:
        default: AC
        getter: {q: "INP1:COUP?", r: "{}"}
        setter: {q: "INP1:COUP {}"}
        specs: {type: str, valid: [AC, DC]}
      range_1:
        default: 5
        getter: {q: "INP1:RANG?", r: "{:+.8E}"}
        setter: {q: "INP1:RANG {}"}
        specs: {type: float, valid: [5, 50]}
      level_1:
        default: 0.01
        getter: {q: "INP1:LEV?", r: "{:+.8E}"}
        setter: {q: "INP1:LEV {}"}
        specs: {type: float, min: -5, max: 5}
      filter_1:
        default: "OFF"
        setter: {q: "INP1:FILT {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      impedance_2:
        default: 1000000
        getter: {q: "INP2:IMP?", r: "{:+.8E}"}
        setter: {q: "INP2:IMP {}"}
        specs: {type: float, valid: [50, 1000000]}
      coupling_2:
        default: AC
        getter: {q: "INP2:COUP?", r: "{}"}
        setter: {q: "INP2:COUP {}"}
        specs: {type: str, valid: [AC, DC]}
      range_2:
        default: 5
        getter: {q: "INP2:RANG?", r: "{:+.8E}"}
        setter: {q: "INP2:RANG {}"}
        specs: {type: float, valid: [5, 50]}
      level_2:
        default: 0.01
        getter: {q: "INP2:LEV?", r: "{:+.8E}"}
        setter: {q: "INP2:LEV {}"}
        specs: {type: float, min: -5, max: 5}
      filter_2:
        default: "OFF"
        setter: {q: "INP2:FILT {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
resources:
  GPIB0::3::INSTR: {device: keysight532xx}
