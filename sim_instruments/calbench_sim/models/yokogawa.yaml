# Yokogawa WT3000E and WT310E power analysers. The WT310E's input commands name no element.
# The replies here are canned. On the coupled bench, `action` names the method of yokogawa.py that computes them.
spec: "1.1"
devices:
  yokogawa:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      ASRL INSTR: {q: "\n", r: "\n"}
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: 'YOKOGAWA,760304-04-SV,0,F4.01', action: identity}
      - {q: ":STAT:ERR?", r: '0,"No error"', action: next_error}
      - {q: ":STAT:EESR?", r: '1', action: events}
      - {q: ":STAT:COND?", r: '0', action: condition}
      - {q: ":COMM:HEAD OFF"}
      - {q: ":COMM:WAIT 1", action: wait}
      - {q: ":NUM:FORM ASCII"}
      - {q: ":NUM:NORM:VAL?", r: '104.75E+00,105.02E+00,-0.38E+00', action: values}
      - {q: ":RATE?", r: '1.00E+00', action: rate}
      - {q: ":HOLD OFF"}
      - {q: ":HOLD?", r: '0'}
      - {q: ":MEAS:AVER:STATE OFF"}
      - {q: ":MEAS:AVER:STATE?", r: '0'}
      - {q: ":INP:SCAL:STAT OFF"}
      - {q: ":INP:SCAL:STAT?", r: '0'}
      - {q: ":INP:MODE RMS"}
      - {q: ":INP:MODE?", r: RMS}
    properties:
      update_event:
        default: NEVER
        getter: {q: ":STAT:FILT1?", r: "{}"}
        setter: {q: ":STAT:FILT1 {}"}
        specs: {type: str, valid: [FALL, NEVER]}
      rate:
        default: 500MS
        setter: {q: ":RATE {}"}
        specs: {type: str, valid: [100MS, 250MS, 500MS, 1S, 2S, 5S]}
      count:
        default: 3
        getter: {q: ":NUM:NORM:NUM?", r: "{:d}"}
        setter: {q: ":NUM:NORM:NUM {}"}
        specs: {type: int, min: 1, max: 255}
      item:
        default: ""
        setter: {q: ":NUM:NORM:ITEM{} {},{}", action: set_item}
      # A query with a field in it has to be a setter with a reply.
      element_range_query:
        default: ""
        setter: {q: ":INP:{}:RANG:ELEM{}?", r: '300.0E+00', action: range}
      element_range:
        default: ""
        setter: {q: ":INP:{}:RANG:ELEM{} {}", action: set_element_range}
      element_autorange_query:
        default: ""
        setter: {q: ":INP:{}:AUTO:ELEM{}?", r: '0', action: autorange}
      element_autorange:
        default: ""
        setter: {q: ":INP:{}:AUTO:ELEM{} OFF", action: fix_range}
      element_mode_query:
        default: ""
        setter: {q: ":INP:{}:MODE:ELEM{}?", r: RMS}
      element_mode:
        default: ""
        setter: {q: ":INP:{}:MODE:ELEM{} RMS"}
      element_scaling_query:
        default: ""
        setter: {q: ":INP:SCAL:STAT:ELEM{}?", r: '0'}
      element_scaling:
        default: ""
        setter: {q: ":INP:SCAL:STAT:ELEM{} OFF"}
      range_query:
        default: ""
        setter: {q: ":INP:{}:RANG?", r: '300.0E+00', action: range}
      range:
        default: ""
        setter: {q: ":INP:{}:RANG {}", action: set_range}
      autorange_query:
        default: ""
        setter: {q: ":INP:{}:AUTO?", r: '0', action: autorange}
      autorange:
        default: ""
        setter: {q: ":INP:{}:AUTO OFF", action: fix_range}
resources:
  GPIB0::1::INSTR: {device: yokogawa}
