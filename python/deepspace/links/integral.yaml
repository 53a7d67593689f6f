# SatDump has E = 8 and a randomiser, but real frames pass the checks given here.
name: INTEGRAL
modulation: pcm/pm/bi-phase
symbol_rate: 262150
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual}
randomizer: false
frame_bytes: 892
crc16: true
frequencies_hz: 2215e6
packet_version: 4
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
