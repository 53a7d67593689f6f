name: DSCOVR low rate
modulation: pcm/pm/bi-phase
symbol_rate: 40000
convolutional: ccsds
reed_solomon: {depth: 5, basis: dual}
randomizer: true
frame_bytes: 1100
frequencies_hz: 2215e6
source: "SatDump's pipelines"
proven: simulation
