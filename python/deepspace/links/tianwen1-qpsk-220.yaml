name: Tianwen-1 high rate, short frames
modulation: qpsk
symbol_rate: 4096000
convolutional: ccsds
reed_solomon: {depth: 1, basis: conventional}
randomizer: true
frame_bytes: 220
frequencies_hz: 8431e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
