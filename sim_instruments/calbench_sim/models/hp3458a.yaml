# HP 3458A multimeter, DC volts.
# The replies here are canned. On the coupled bench, `action` names the method of hp3458a.py that computes them.
spec: "1.1"
devices:
  hp3458a:
    eom:
      GPIB INSTR: {q: "\n", r: "\r\n"}
    dialogues:
      - {q: "ID?", r: 'HP3458A'}
      - {q: "REV?", r: '9,1'}
      - {q: "ERRSTR?", r: '0,"NO ERROR"', action: next_error}
      - {q: "ERR?", r: '0', action: error_bits}
      - {q: "RESET", action: reset}
      - {q: "PRESET NORM", action: preset}
      - {q: "QFORMAT NORM"}
      - {q: "TARM SGL", r: '1.000000014E+01', action: read}
      - {q: "TARM?", r: '4', action: arm_code}
      - {q: "TRIG?", r: '1', action: trigger_code}
      - {q: "END?", r: '2', action: end_code}
      - {q: "AZERO?", r: '1', action: autozero_code}
      - {q: "ARANGE?", r: '0', action: autorange_code}
      - {q: "FUNC?", r: '1,10.0000000E+00', action: function}
      - {q: "TERM?", r: '1'}
      - {q: "TEMP?", r: '34.0', action: temperature}
      - {q: "CAL? 175", r: '34.0000000E+00', action: autocal_temperature}
      - {q: "CALNUM?", r: '25'}
      - {q: "ACAL DCV", action: autocal}
      - {q: "ACAL DCV,3458", action: autocal}
    properties:
      arm:
        default: AUTO
        setter: {q: "TARM {}"}
        specs: {type: str, valid: [AUTO, HOLD]}
      trigger:
        default: AUTO
        setter: {q: "TRIG {}"}
        specs: {type: str, valid: [AUTO, HOLD, SYN]}
      end:
        default: "OFF"
        setter: {q: "END {}"}
        specs: {type: str, valid: ["OFF", "ON", ALWAYS]}
      inbuf:
        default: "OFF"
        setter: {q: "INBUF {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      autozero:
        default: "ON"
        setter: {q: "AZERO {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      digits:
        default: 7
        setter: {q: "NDIG {}"}
        specs: {type: int, min: 3, max: 8}
      largest_input_v:
        default: -1
        setter: {q: "DCV {}"}
        specs: {type: float, min: -1, max: 1000}
      nplc:
        default: 10
        getter: {q: "NPLC?", r: "{: .8E}", action: nplc}
        setter: {q: "NPLC {}", action: round_nplc}
        specs: {type: float, min: 0, max: 1000}
      mains_hz:
        default: 50
        getter: {q: "LFREQ?", r: "{: .7f}E+00"}
        setter: {q: "LFREQ {}"}
        specs: {type: float, min: 45, max: 440}
resources:
  GPIB0::22::INSTR: {device: hp3458a}
