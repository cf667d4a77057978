# Fluke (Hart) 1620A DewK room monitor, with both sensors attached.
# The replies here are canned. On the coupled bench, `action` names the method of fluke1620a.py that computes them.
spec: "1.1"
devices:
  fluke1620a:
    eom:
      ASRL INSTR: {q: "\r", r: "\r"}
      TCPIP SOCKET: {q: "\r", r: "\r"}
    dialogues:
      - {q: "*IDN?", r: 'HART,1620,A63,1.10'}
      - {q: "*STB?", r: '0', action: status_byte}
      - {q: "SYST:ERR?", r: '0,"No error"', action: next_error}
    properties:
      long_reply:
        default: 0
        setter: {q: "FORM:TDST:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      unit:
        default: C
        specs: {type: str, valid: [C, F]}
      attached:
        default: 48
        getter: {q: "STAT:MEAS:COND?", r: "{}"}
        specs: {type: int}
      asked:
        default: 1
        setter: {q: "MEAS? {}", r: '1,1,25.629,C,29.32,%,2003,9,16,11,2,38', action: latest}
        specs: {type: int, min: 1, max: 2}
resources:
  ASRL1::INSTR: {device: fluke1620a}
