name: JWST high rate
modulation: pcm/pm/nrz
symbol_rate: 80000
convolutional: ccsds
reed_solomon: {depth: 5, basis: dual}
randomizer: true
frame_bytes: 1100
frequencies_hz: 2270.5e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
