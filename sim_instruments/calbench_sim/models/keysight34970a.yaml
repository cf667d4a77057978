# Keysight 34970A and 34972A with 34903A relay modules.
# The replies here are canned. On the coupled bench, `action` names the method of keysight34970a.py that computes them.
spec: "1.1"
devices:
  keysight34970a:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'HEWLETT-PACKARD,34970A,0,13-2-2', action: identity}
      - {q: "SYST:ERR?", r: '+0,"No error"', action: next_error}
    properties:
      closed:
        default: 101
        setter: {q: "ROUT:CLOS (@{})", action: close}
        specs: {type: int, min: 101, max: 320}
      opened:
        default: 101
        setter: {q: "ROUT:OPEN (@{})", action: open}
        specs: {type: int, min: 101, max: 320}
      asked:
        default: 101
        setter: {q: "ROUT:CLOS? (@{})", r: "0", action: is_closed}
        specs: {type: int, min: 101, max: 320}
resources:
  GPIB0::9::INSTR: {device: keysight34970a}
