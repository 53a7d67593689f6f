name: Chang'e 5 lander
modulation: bpsk
symbol_rate: 5000000
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual}
randomizer: true
frame_bytes: 892
frequencies_hz: 8495e6
insert_zone_bytes: 8
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
