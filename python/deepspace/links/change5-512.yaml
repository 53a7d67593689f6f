name: Chang'e 5, 512 symbols/s
modulation: pcm/psk/pm
subcarrier_hz: 65536
symbol_rate: 512
convolutional: ccsds
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 220
frequencies_hz: 8463.7e6 8471.2e6 8478.6e6 8486.2e6
insert_zone_bytes: 8
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
