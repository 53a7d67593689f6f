name: Lucy high rate
modulation: pcm/pm/nrz
symbol_rate: 300000
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8445.768e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
