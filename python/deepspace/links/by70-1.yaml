name: BY70-1
modulation: bpsk
symbol_rate: 9600
convolutional: ccsds
differential: true
reed_solomon: {depth: 1, basis: conventional}
randomizer: true
frame_bytes: 114
source: "Daniel Estévez's satellite-recordings"
proven: real recording
