name: DART
modulation: pcm/pm/nrz
symbol_rate: 600000
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8421.7e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
