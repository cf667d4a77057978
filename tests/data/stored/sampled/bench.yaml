# Built from the job for a dry run. It fits no real bench.
format: 1
visa: dry-run
simulated: true
instruments:
  item: {model: zera-mt310s2, address: 'TCPIP0::127.0.0.1::1::SOCKET'}
  source: {model: fluke-5522a, address: 'GPIB0::2::INSTR'}
  reference:
    model: hp-3458a
    sampling: {follower: current_sampler, voltage_range: 10 V, current_range: 1 V, aperture: 100 us, rate: 5000 Hz}
    address: GPIB0::3::INSTR
  current_sampler: {model: hp-3458a, address: 'GPIB0::4::INSTR'}
  room: {model: fluke-1620a, address: 'ASRL5::INSTR'}
limits: {voltage: 253 V, current: 5.5 A}
ratings:
  phase_divider: {ratio: 100.0}
  phase_shunt: {resistance: 0.05 ohm}
routes:
  power_factor: []
