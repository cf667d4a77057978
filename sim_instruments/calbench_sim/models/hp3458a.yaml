# HP 3458A multimeter.
# The replies here are canned. On the coupled bench, `action` names the method of hp3458a.py that computes them.
spec: "1.1"
devices:
  hp3458a:
    eom:
      GPIB INSTR: {q: "\n", r: "\r\n"}
    dialogues:
      - {q: "ID?", r: 'HP3458A'}
      - {q: "REV?", r: '9,1', action: revision}
      - {q: "ERRSTR?", r: '0,"NO ERROR"', action: next_error}
      - {q: "ERR?", r: '0', action: error_bits}
      - {q: "RESET", action: reset}
      - {q: "PRESET NORM", action: preset}
      - {q: "PRESET DIG", action: preset_digitising}
      - {q: "MCOUNT?", r: '0', action: count_stored}
      - {q: "MEM CONT", action: resume_storing}
      - {q: "MSIZE?", r: '151552,14152'}
      - {q: "ISCALE?", r: '1.00000000E+00', action: scale}
      - {q: "TARM SGL", r: '1.000000014E+01', action: read}
      - {q: "TARM?", r: '4', action: code}
      - {q: "TRIG?", r: '1', action: code}
      - {q: "END?", r: '2', action: code}
      - {q: "AZERO?", r: '1', action: code}
      - {q: "OCOMP?", r: '0', action: code}
      - {q: "LFILTER?", r: '0', action: code}
      - {q: "SETACV?", r: '1', action: code}
      - {q: "FSOURCE?", r: '2', action: code}
      - {q: "ARANGE?", r: '0', action: autorange_code}
      - {q: "FUNC?", r: '1,10.0000000E+00', action: function}
      - {q: "TERM?", r: '1'}
      - {q: "TEMP?", r: '34.0', action: temperature}
      - {q: "CAL? 175", r: '34.0000000E+00', action: autocal_temperature}
      - {q: "CAL? 176", r: '34.0000000E+00', action: autocal_temperature}
      - {q: "CAL? 177", r: '34.0000000E+00', action: autocal_temperature}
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
        specs: {type: str, valid: [AUTO, EXT, HOLD, SYN, LEVEL]}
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
      query_format:
        default: "NORM"
        setter: {q: "QFORMAT {}"}
        specs: {type: str, valid: ["NORM", "ALPHA"]}
      ratio:
        default: "OFF"
        setter: {q: "RATIO {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      nulling:
        default: "OFF"
        setter: {q: "MATH {}"}
        specs: {type: str, valid: ["OFF", "NULL"]}
      offset_compensation:
        default: "OFF"
        setter: {q: "OCOMP {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      level_filter:
        default: "OFF"
        setter: {q: "LFILTER {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      ac_method:
        default: "ANA"
        setter: {q: "SETACV {}"}
        specs: {type: str, valid: ["ANA", "RNDM", "SYNC"]}
      sync_source:
        default: "LEVEL,AUTO"
        setter: {q: "SSRC {}"}
        specs: {type: str, valid: ["LEVEL,AUTO", "LEVEL,HOLD"]}
      frequency_source:
        default: "ACV"
        setter: {q: "FSOURCE {}"}
        specs: {type: str, valid: ["ACV"]}
      resolution:
        default: 0.01
        setter: {q: "RES {}"}
        specs: {type: float, min: 0.001, max: 100}
      delay_s:
        default: -1
        getter: {q: "DELAY?", r: "{: .8E}", action: delay}
        setter: {q: "DELAY {}"}
        specs: {type: float, min: -1, max: 6000}
      aperture_s:
        default: 0.2
        getter: {q: "APER?", r: "{: .8E}", action: aperture}
        setter: {q: "APER {}"}
        specs: {type: float, min: 0.0000005, max: 1}
      interval_s:
        default: 1
        setter: {q: "TIMER {}"}
        specs: {type: float, min: 0.00001, max: 6000}
      memory:
        default: "OFF"
        setter: {q: "MEM {}", action: memory}
        specs: {type: str, valid: ["OFF", FIFO]}
      memory_format:
        default: SREAL
        setter: {q: "MFORMAT {}", action: erase}
        specs: {type: str, valid: [SREAL, SINT, DINT]}
      output_format:
        default: ASCII
        setter: {q: "OFORMAT {}"}
        specs: {type: str, valid: [ASCII, SINT, DINT]}
      output:
        default: "ICOMP,NEG"
        setter: {q: "EXTOUT {}"}
        specs: {type: str, valid: ["OFF", "ICOMP,NEG", "APER,NEG"]}
      readings:
        default: ""
        setter: {q: "NRDGS {},{}", action: readings}
      recall:
        default: ""
        setter: {q: "RMEM {},{}", action: recall}
      band:
        default: ""
        setter: {q: "ACBAND {},{}", action: band}
      # Last, since it fits any command with a parameter.
      function:
        default: ""
        setter: {q: "{} {}", action: select}
resources:
  GPIB0::22::INSTR: {device: hp3458a}
