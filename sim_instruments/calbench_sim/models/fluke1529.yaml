# Fluke (Hart) 1529 Chub-E4 thermometer readout, with every channel in °C.
# The replies here are canned. On the coupled bench, `action` names the method of fluke1529.py that computes them.
spec: "1.1"
devices:
  fluke1529:
    eom:
      ASRL INSTR: {q: "\r", r: "\r"}
      GPIB INSTR: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'HART,1529,A09001,1.11'}
      - {q: "SYST:ERR?", r: '0,"No error"', action: next_error}
    properties:
      long_reply:
        default: "OFF"
        setter: {q: "FORM:STAM {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      asked:
        default: 1
        setter: {q: "FETC? {}", r: '1,1,23.4567,C,14,5,35,2000,9,5', action: latest}
        specs: {type: int, min: 1, max: 4}
resources:
  ASRL1::INSTR: {device: fluke1529}
