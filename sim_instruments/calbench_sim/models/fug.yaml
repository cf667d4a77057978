# FuG high-voltage supply with the Probus V interface. Every command is answered.
# These supplies come in every size, so this one takes far more than its type says, to suit any job.
# The replies here are canned. On the coupled bench, `action` names the method of fug.py that computes them.
spec: "1.1"
devices:
  fug:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\r\n", r: "\r\n"}
    dialogues:
      - {q: "*IDN?", r: 'FUG HCP 350 - 200 000 MOD 17022-01-01'}
      - {q: "=", r: E0, action: reset}
      - {q: "F0", r: E0, action: "off"}
      - {q: "F1", r: E0, action: "on"}
      - {q: ">BON 0", r: E0, action: "off"}
      - {q: ">BON 1", r: E0, action: "on"}
      - {q: "P0", r: E0, action: positive}
      - {q: "P1", r: E0, action: negative}
      - {q: ">BX?", r: 'BX:0', action: polarity}
      - {q: ">DX?", r: 'DX:0', action: switch_position}
      - {q: ">DON?", r: 'DON:0', action: is_on}
      - {q: ">DVR?", r: 'DVR:0', action: in_voltage_regulation}
      - {q: ">DIR?", r: 'DIR:0', action: in_current_limit}
      - {q: ">S0S?", r: 'S0S:0', action: is_ramping}
      - {q: ">S0A?", r: 'S0A:+0.00000E+00', action: ramp_value}
      - {q: ">M0?", r: 'M0:+0.00000E+00', action: voltage}
      - {q: ">M1?", r: 'M1:+0.00000E+00', action: current}
    properties:
      voltage_v:
        default: 0
        getter: {q: ">S0?", r: "S0:{:+.5E}"}
        setter: {q: ">S0 {}", r: E0}
        specs: {type: float, min: 0, max: 5000000}
      current_a:
        default: 0
        getter: {q: ">S1?", r: "S1:{:+.5E}"}
        setter: {q: ">S1 {}", r: E0}
        specs: {type: float, min: 0, max: 100}
      ramp_v_per_s:
        default: 0
        getter: {q: ">S0R?", r: "S0R:{:+.5E}"}
        setter: {q: ">S0R {}", r: E0}
        specs: {type: float, min: 0, max: 1000000}
      ramp_mode:
        default: 0
        getter: {q: ">S0B?", r: "S0B:{:d}"}
        setter: {q: ">S0B {}", r: E0}
        specs: {type: int, valid: [0, 1, 2, 4]}
resources:
  ASRL3::INSTR: {device: fug}
