# Keysight 34420A nanovoltmeter.
# The replies here are canned. On the coupled bench, `action` names the method of keysight34420a.py that computes them.
spec: "1.1"
devices:
  keysight34420a:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'HEWLETT-PACKARD,34420A,0,3.0-5.0-2.0'}
      - {q: "*RST", action: reset}
      - {q: "SYST:REM"}
      - {q: "SYST:ERR?", r: '+0,"No error"', action: next_error}
      - {q: "READ?", r: '+7.01234567E-03', action: read}
      - {q: "INP:FILT:STAT?", r: '0', action: filter}
      - {q: "SENS:VOLT:DC:RANG:AUTO?", r: '0', action: autorange}
    properties:
      terminals:
        default: FRON1
        getter: {q: "ROUT:TERM?", r: "{}"}
        setter: {q: "ROUT:TERM {}"}
        specs: {type: str, valid: [FRON1, FRON2]}
      filter:
        default: "OFF"
        setter: {q: "INP:FILT:STAT {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      trigger:
        default: IMM
        getter: {q: "TRIGGER:SOURCE?", r: "{}"}
        setter: {q: "TRIGGER:SOURCE {}"}
        specs: {type: str, valid: [IMM]}
      samples:
        default: 1
        getter: {q: "SAMPLE:COUNT?", r: "{:+d}"}
        setter: {q: "SAMPLE:COUNT {}"}
        specs: {type: int, min: 1, max: 1024}
      autorange:
        default: "ON"
        setter: {q: "SENS:VOLT:DC:RANG:AUTO {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      range_v:
        default: 10
        getter: {q: "SENS:VOLT:DC:RANG?", r: "{:+.8E}"}
        setter: {q: "SENS:VOLT:DC:RANG {}"}
        specs: {type: float, valid: [0.001, 0.01, 0.1, 1, 10, 100]}
      nplc:
        default: 10
        getter: {q: "SENS:VOLT:DC:NPLC?", r: "{:+.8E}"}
        setter: {q: "SENS:VOLT:DC:NPLC {}"}
        specs: {type: float, valid: [0.02, 0.2, 1, 2, 10, 20, 100, 200]}
resources:
  GPIB0::7::INSTR: {device: keysight34420a}
