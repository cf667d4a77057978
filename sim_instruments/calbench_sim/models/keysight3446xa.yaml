# Keysight 34460A, 34461A, 34465A and 34470A multimeters.
# The replies here are canned. On the coupled bench, `action` names the method that computes them; the other
# settings, and their values, are listed in keysight3446xa.py.
spec: "1.1"
devices:
  keysight3446xa:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'Keysight Technologies,34461A,MY00000001,A.03.01', action: identity}
      - {q: "*RST", action: reset}
      - {q: "SYST:ERR?", r: '+0,"No error"', action: next_error}
      - {q: "ROUT:TERM?", r: FRON, action: terminals}
      - {q: "READ?", r: '+1.00000120E+01', action: read}
      - {q: "CONF:FREQ", action: configure_frequency}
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
  GPIB0::22::INSTR: {device: keysight3446xa}
