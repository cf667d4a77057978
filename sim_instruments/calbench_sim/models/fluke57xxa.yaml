# Fluke 5730A, 5720A and 5700A calibrators, without an amplifier.
# The replies here are canned. On the coupled bench, `action` names the method of fluke57xxa.py that computes them.
spec: "1.1"
devices:
  fluke57xxa:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\r\n"}
      TCPIP SOCKET: {q: "\n", r: "\r\n"}
    dialogues:
      - {q: "*IDN?", r: 'FLUKE,5730A,5248000,1.0+B+*', action: identity}
      - {q: "*RST", action: reset}
      - {q: "FAULT?", r: '0', action: next_fault}
      - {q: "REMOTE", action: remote}
      - {q: "LOCAL", action: local}
      - {q: "OPER", action: operate}
      - {q: "STBY", action: standby}
      - {q: "XFER OFF"}
      - {q: "ISR?", r: '6144', action: status}
      - {q: "*OPC?", r: '1', action: await_settled}
      - {q: "*CLS", action: clear_errors}
      - {q: "OUT?", r: '1.883E-01,A,4.42E+02', action: setting}
    properties:
      # Matched before the next two, whose first field would otherwise swallow a second amplitude.
      power:
        default: ""
        setter: {q: "OUT {} V, {} A, {} HZ", action: refuse}
      voltage:
        default: ""
        setter: {q: "OUT {} V, {} HZ", action: set_voltage}
      current:
        default: ""
        setter: {q: "OUT {} A, {} HZ", action: set_current}
      resistance:
        default: ""
        setter: {q: "OUT {} OHM", action: set_resistance}
      post:
        default: NORMAL
        getter: {q: "CUR_POST?", r: "{}"}
        setter: {q: "CUR_POST {}", action: standby}
        specs: {type: str, valid: [NORMAL, AUX]}
      two_wire_compensation:
        default: "OFF"
        setter: {q: "RCOMP {}", action: compensate}
        specs: {type: str, valid: ["OFF", "ON"]}
      external_sense:
        default: "OFF"
        setter: {q: "EXTSENSE {}", action: compensate}
        specs: {type: str, valid: ["OFF", "ON"]}
      external_guard:
        default: "OFF"
        setter: {q: "EXTGUARD {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      explained:
        default: 0
        setter: {q: "EXPLAIN? {}", r: '"No Errors"', action: explain}
        specs: {type: int, min: 0}
resources:
  GPIB0::4::INSTR: {device: fluke57xxa}
