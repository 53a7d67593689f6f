name: DSCOVR high rate
modulation: pcm/pm/bi-phase
symbol_rate: 276000
convolutional: ccsds
reed_solomon: {depth: 5, basis: dual}
randomizer: true
frame_bytes: 1100
frequencies_hz: 2215e6
source: "SatDump's pipelines"
proven: simulation
