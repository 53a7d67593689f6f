name: Queqiao-2, BPSK
modulation: bpsk
symbol_rate: 1000000
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual}
randomizer: true
frame_bytes: 892
frequencies_hz: 2234.5e6 2221.02e6
source: "SatDump's pipelines"
proven: simulation
