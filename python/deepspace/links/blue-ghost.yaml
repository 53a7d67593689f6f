# BT is assumed to be 0.5. Rates of 15630 and 15360 have been given too.
name: Blue Ghost
modulation: gmsk
symbol_rate: 15625
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual, interleaved_frame: false}
randomizer: true
frame_bytes: 892
crc16: true
frequencies_hz: 2251.113e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
