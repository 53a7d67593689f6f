name: Euclid low rate
modulation: pcm/psk/pm
subcarrier_hz: 18424.5
symbol_rate: 4606
convolutional: ccsds
reed_solomon: {depth: 5, basis: dual}
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8455e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
