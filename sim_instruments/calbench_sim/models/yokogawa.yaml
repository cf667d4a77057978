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
      - {q: ":INP:POV?", r: '0', action: peak_over}
      - {q: ":COMM:WAIT 1", action: wait}
      - {q: ":NUM:NORM:VAL?", r: '104.75E+00,105.02E+00,-0.38E+00', action: values}
      - {q: ":RATE?", r: '1.00E+00', action: rate}
    properties:
      header:
        default: "OFF"
        getter: {q: ":COMM:HEAD?", r: '0', action: is_on}
        setter: {q: ":COMM:HEAD {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      hold:
        default: "OFF"
        getter: {q: ":HOLD?", r: '0', action: is_on}
        setter: {q: ":HOLD {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      bus_hold:
        default: "OFF"
        getter: {q: ":NUM:HOLD?", r: '0', action: is_on}
        setter: {q: ":NUM:HOLD {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      max_hold:
        default: "OFF"
        getter: {q: ":MEAS:MHOL?", r: '0', action: is_on}
        setter: {q: ":MEAS:MHOL {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      averaging:
        default: "OFF"
        getter: {q: ":MEAS:AVER:STATE?", r: '0', action: is_on}
        setter: {q: ":MEAS:AVER:STATE {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      scaling:
        default: "OFF"
        getter: {q: ":INP:SCAL:STAT?", r: '0', action: is_on}
        setter: {q: ":INP:SCAL:STAT {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      line_filter:
        default: "OFF"
        getter: {q: ":INP:FILT:LINE?", r: '0', action: is_on}
        setter: {q: ":INP:FILT:LINE {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      nulling:
        default: "OFF"
        getter: {q: ":INP:NULL?", r: '0', action: is_on}
        setter: {q: ":INP:NULL {}"}
        specs: {type: str, valid: ["OFF", "ON"]}
      mode:
        default: RMS
        getter: {q: ":INP:MODE?", r: "{}"}
        setter: {q: ":INP:MODE {}"}
        specs: {type: str, valid: [RMS, DC]}
      crest_factor:
        default: 3
        getter: {q: ":INP:CFAC?", r: "{}"}
        setter: {q: ":INP:CFAC {}"}
        specs: {type: str, valid: [3, 6]}
      format:
        default: ASCII
        getter: {q: ":NUM:FORM?", r: "{}"}
        setter: {q: ":NUM:FORM {}"}
        specs: {type: str, valid: [ASCII, FLOAT]}
      element_filter_query:
        default: ""
        setter: {q: ":INP:FILT:LINE:ELEM{}?", r: "OFF", action: element_filter}
      element_filter:
        default: ""
        setter: {q: ":INP:FILT:LINE:ELEM{} OFF", action: end_filter}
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
        setter: {q: ":INP:{}:MODE:ELEM{}?", r: RMS, action: element_mode}
      element_mode:
        default: ""
        setter: {q: ":INP:{}:MODE:ELEM{} RMS", action: set_rms}
      element_scaling_query:
        default: ""
        setter: {q: ":INP:SCAL:STAT:ELEM{}?", r: '0', action: element_scaling}
      element_scaling:
        default: ""
        setter: {q: ":INP:SCAL:STAT:ELEM{} OFF", action: end_scaling}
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
