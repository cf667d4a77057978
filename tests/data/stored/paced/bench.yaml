# Built from the job for a dry run. It fits no real bench.
format: 1
visa: dry-run
simulated: true
instruments:
  item: {model: zera-mt310s2, address: 'TCPIP0::127.0.0.1::1::SOCKET'}
  source: {model: fluke-5522a, address: 'GPIB0::2::INSTR'}
  reference: {model: zera-com5003, address: 'TCPIP0::127.0.0.1::3::SOCKET'}
  room: {model: fluke-1620a, address: 'ASRL4::INSTR'}
limits: {voltage: 253 V, current: 5.5 A}
ratings: {}
routes:
  power_factor: []
