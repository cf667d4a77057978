# HP / Agilent 34401A multimeter.
# The replies here are canned. On the coupled bench, `action` names the method that computes them; the other
# settings, and their values, are listed in keysight34401a.py.
spec: "1.1"
devices:
  keysight34401a:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\r\n"}
    dialogues:
      - {q: "*IDN?", r: 'HEWLETT-PACKARD,34401A,0,11-5-2', action: identity}
      - {q: "*RST", action: reset}
      - {q: "SYST:ERR?", r: '+0,"No error"', action: next_error}
      - {q: "ROUT:TERM?", r: FRON, action: terminals}
      - {q: "READ?", r: '+1.00000120E+01', action: read}
      - {q: "CONF:FREQ", action: configure_frequency}
      - {q: "SYST:REM", action: remote}
      - {q: "SYST:LOC", action: local}
    properties:
      function:
        default: ""
        setter: {q: "CONF:{} {}", action: configure}
      # A query with a field in it has to be a setter with a reply.
      query:
        default: ""
        setter: {q: "{}?", r: '+1.00000000E+01', action: get}
      setting:
        default: ""
        setter: {q: "{} {}", action: set}
resources:
  GPIB0::22::INSTR: {device: keysight34401a}
