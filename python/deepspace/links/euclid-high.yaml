name: Euclid high rate
modulation: pcm/pm/bi-phase
symbol_rate: 59879.8
convolutional: ccsds
reed_solomon: {depth: 5, basis: dual}
randomizer: true
frame_bytes: 1115
crc16: true
frequencies_hz: 8455e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
