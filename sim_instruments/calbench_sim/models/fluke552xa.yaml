# Fluke 5522A and 5520A calibrators.
# The replies here are canned. On the coupled bench, `action` names the method of fluke552xa.py that computes them.
spec: "1.1"
devices:
  fluke552xa:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'FLUKE,5522A,1972905,1.1+1.3+1.8', action: identity}
      - {q: "ERR?", r: '0,"No Error"', action: next_error}
      - {q: "*RST", action: reset}
      - {q: "REMOTE", action: remote}
      - {q: "LOCAL", action: local}
      - {q: "OPER", action: operate}
      - {q: "STBY", action: standby}
      - {q: "ISR?", r: '6144', action: status}
      - {q: "*OPC?", r: '1', action: await_settled}
      - {q: "*CLS", action: clear_errors}
      - {q: "OUT?", r: '0.0000000E+00,V,0E+00,0,0.00E+00', action: setting}
      - {q: "DPF?", r: '5.00E-01,LEAD', action: power_factor}
    properties:
      power:
        default: ""
        setter: {q: "OUT {} V, {} A, {} HZ", action: set_power}
      voltage:
        default: ""
        setter: {q: "OUT {} V, {} HZ", action: set_voltage}
      current:
        default: ""
        setter: {q: "OUT {} A, {} HZ", action: set_current}
      part:
        default: ""
        setter: {q: "OUT {} {}", action: set_part}
      compensation:
        default: NONE
        getter: {q: "ZCOMP?", r: "{}"}
        setter: {q: "ZCOMP {}", action: compensate}
        specs: {type: str, valid: [NONE, WIRE2, WIRE4]}
      lcomp:
        default: "OFF"
        getter: {q: "LCOMP?", r: "{}"}
        setter: {q: "LCOMP {}", action: lcomp}
        specs: {type: str, valid: ["OFF", "ON"]}
      power_factor:
        default: ""
        setter: {q: "DPF {},{}", action: set_power_factor}
      lead_deg:
        default: 0
        getter: {q: "PHASE?", r: "{:.4E}"}
        setter: {q: "PHASE {}", action: update}
        specs: {type: float, min: -179.99, max: 179.99}
      lows:
        default: TIED
        getter: {q: "LOWS?", r: "{}"}
        setter: {q: "LOWS {}"}
        specs: {type: str, valid: [TIED, OPEN]}
      post:
        default: AUX
        getter: {q: "CUR_POST?", r: "{}"}
        setter: {q: "CUR_POST {}", action: choose_post}
        specs: {type: str, valid: [AUX, A20]}
resources:
  GPIB0::4::INSTR: {device: fluke552xa}
