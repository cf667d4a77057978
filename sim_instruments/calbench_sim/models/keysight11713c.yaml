# Keysight 11713C switch driver. Its identity and error queue are assumed to be standard SCPI.
# The replies here are canned. On the coupled bench, `action` names the method of keysight11713c.py that computes them.
spec: "1.1"
devices:
  keysight11713c:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'Agilent Technologies,11713C,0,1.00'}
      - {q: "SYST:ERR?", r: '+0,"No error"', action: next_error}
    properties:
      supply:
        default: "OFF"
        getter: {q: "CONFIGURE:BANK1?", r: "{}"}
        setter: {q: "CONFIGURE:BANK1 {}"}
        specs: {type: str, valid: ["OFF", P24V]}
      closed:
        default: 101
        setter: {q: "ROUT:CLOS (@{})", action: close}
        specs: {type: int, min: 101, max: 210}
      opened:
        default: 101
        setter: {q: "ROUT:OPEN (@{})", action: open}
        specs: {type: int, min: 101, max: 210}
      asked:
        default: 101
        setter: {q: "ROUT:CLOS? (@{})", r: "0", action: is_closed}
        specs: {type: int, min: 101, max: 210}
resources:
  GPIB0::28::INSTR: {device: keysight11713c}
