# Fluke (Hart) 1502A and 1504 thermometer readouts.
# The replies here are canned. On the coupled bench, `action` names the method of fluke150x.py that computes them.
spec: "1.1"
devices:
  fluke150x:
    eom:
      ASRL INSTR: {q: "\r", r: "\r\n"}
    dialogues:
      - {q: "*IDN?", r: 'HART,1502A,6A1202,1.10', action: identity}
      - {q: "T", r: 't:   23.456 C', action: temperature}
    properties:
      duplex:
        default: F
        setter: {q: "DU={}"}
        specs: {type: str, valid: [F, H]}
      linefeed:
        default: "ON"
        setter: {q: "LF={}"}
        specs: {type: str, valid: ["ON", OF]}
      stamp:
        default: OF
        setter: {q: "ST={}"}
        specs: {type: str, valid: ["ON", OF]}
      unit:
        default: C
        setter: {q: "U={}"}
        specs: {type: str, valid: [C, F, K]}
      period_s:
        default: 0
        setter: {q: "SA={}"}
        specs: {type: int, min: 0, max: 86400}
      filter_s:
        default: 4
        setter: {q: "FI={}"}
        specs: {type: float, min: 0, max: 60}
resources:
  ASRL1::INSTR: {device: fluke150x}
