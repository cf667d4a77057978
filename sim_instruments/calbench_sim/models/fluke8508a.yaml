# Fluke 8508A reference multimeter.
# The replies here are canned. On the coupled bench, `action` names the method of fluke8508a.py that computes them.
spec: "1.1"
devices:
  fluke8508a:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'FLUKE,8508A,100000001,2.07'}
      - {q: "*OPT?", r: '8508A/01'}
      - {q: "*RST", action: reset}
      - {q: "*ESR?", r: '0', action: events}
      - {q: "EXQ?", r: '0', action: execution_error}
      - {q: "DDQ?", r: '0'}
      - {q: "X?", r: '+10.0000012E+00', action: read}
      - {q: "DELAY DFLT"}
    properties:
      trigger:
        default: INT
        setter: {q: "TRG_SRCE {}"}
        specs: {type: str, valid: [INT, EXT]}
      input:
        default: FRONT
        setter: {q: "INPUT {}"}
        specs: {type: str, valid: [FRONT, REAR, "OFF"]}
      guard:
        default: INT
        setter: {q: "GUARD {}"}
        specs: {type: str, valid: [INT, EXT]}
      function:
        default: ""
        setter: {q: "{} {}", action: function}
resources:
  GPIB0::8::INSTR: {device: fluke8508a}
