format: 1
method: three-wattmeter
repeats: 2
points:
- {voltage: 5770 V, current: 80 A, power_factor: 0.5L}
- {voltage: 5770 V, current: 80 A, power_factor: 0.1C}
standards:
  wattmeters:
  - class: 0.02 %
    range: 300 W
    division: 0.001 W
    voltage_transformer: {ratio: 100, ratio_error: {value: 0.3 %, limit: 0.05 %}, phase_error: {value: -6′, limit: 2′}}
    current_transformer: {ratio: 20, ratio_error: {value: -0.1 %, limit: 0.05 %}, phase_error: {value: 10′, limit: 2′}}
  - class: 0.02 %
    range: 300 W
    division: 0.001 W
    voltage_transformer: {ratio: 100, ratio_error: {value: 0.3 %, limit: 0.05 %}, phase_error: {value: -6′, limit: 2′}}
    current_transformer: {ratio: 20, ratio_error: {value: -0.1 %, limit: 0.05 %}, phase_error: {value: 10′, limit: 2′}}
  - class: 0.02 %
    range: 300 W
    division: 0.001 W
    voltage_transformer: {ratio: 100, ratio_error: {value: 0.3 %, limit: 0.05 %}, phase_error: {value: -6′, limit: 2′}}
    current_transformer: {ratio: 20, ratio_error: {value: -0.1 %, limit: 0.05 %}, phase_error: {value: 10′, limit: 2′}}
  energy_meter:
    class: 0.1 %
    constant: 6000 rev/kWh
    timing: {limit: 0.01 s}
    voltage_transformer: {ratio: 100, ratio_error: {value: 0.5 %, limit: 0.1 %}, phase_error: {limit: 2′}}
    current_transformer: {ratio: 20, ratio_error: {limit: 0.1 %}, phase_error: {value: 20′, limit: 2′}}
