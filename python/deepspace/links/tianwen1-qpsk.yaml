name: Tianwen-1 high rate
modulation: qpsk
symbol_rate: 4096000
convolutional: ccsds
reed_solomon: {depth: 4, basis: conventional}
randomizer: true
frame_bytes: 892
frequencies_hz: 8431e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
