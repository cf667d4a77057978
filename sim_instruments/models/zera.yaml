# ZERA COM5003 and MT310s2 reference meters. Both have the COM5003's ranges here.
# The replies here are canned. On the coupled bench, `action` names the method of zera.py that computes them.
spec: "1.1"
devices:
  zera:
    delimiter: "|"
    eom:
      ASRL INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'ZERA GmbH Koenigswinter, COM5003, 050059467, 2.8.7', action: identity}
      - {q: "SYSTEM:ERROR?", r: '+0,No error', action: next_error}
      - {q: "SENSE:RNG1:UL1:RANGE:CATALOG?", r: '480V;240V;120V;60V;12V;5V'}
      - {q: "SENSE:RNG1:IL1:RANGE:CATALOG?", r: '200A;100A;50A;25A;10A;5A;2.5A;1.0A;500mA;250mA;100mA;50mA;25mA;10mA;5mA'}
      - {q: "MEASURE:RMS1:UL1?", r: 'RMS1:UL1:[V]:230;', action: voltage}
      - {q: "MEASURE:RMS1:IL1?", r: 'RMS1:IL1:[A]:10;', action: current}
    properties:
      autorange:
        default: 1
        getter: {q: "CONFIGURATION:RNG1:RNGAUTO?", r: "{}"}
        setter: {q: "CONFIGURATION:RNG1:RNGAUTO {};"}
        specs: {type: int, valid: [0, 1]}
      grouping:
        default: 1
        getter: {q: "CONFIGURATION:RNG1:GROUPING?", r: "{}"}
        setter: {q: "CONFIGURATION:RNG1:GROUPING {};"}
        specs: {type: int, valid: [0, 1]}
      voltage_range:
        default: 480V
        getter: {q: "SENSE:RNG1:UL1:RANGE?", r: "{}"}
        setter: {q: "SENSE:RNG1:UL1:RANGE {};"}
        specs: {type: str, valid: [480V, 240V, 120V, 60V, 12V, 5V]}
      current_range:
        default: 200A
        getter: {q: "SENSE:RNG1:IL1:RANGE?", r: "{}"}
        setter: {q: "SENSE:RNG1:IL1:RANGE {};"}
        specs: {type: str, valid: [200A, 100A, 50A, 25A, 10A, 5A, 2.5A, 1.0A, 500MA, 250MA, 100MA, 50MA, 25MA, 10MA, 5MA]}
      rms_interval_s:
        default: 1
        getter: {q: "CONFIGURATION:RMS1:TINTEGRATION?", r: "{:g}"}
        setter: {q: "CONFIGURATION:RMS1:TINTEGRATION {};"}
        specs: {type: float, min: 1, max: 100}
      overload:
        default: 0
        getter: {q: "SENSE:RNG1:OVERLOAD?", r: "{}"}
        setter: {q: "SENSE:RNG1:OVERLOAD {};"}
        specs: {type: int, valid: [0, 1]}
resources:
  TCPIP0::127.0.0.1::6320::SOCKET: {device: zera}
