name: Tianwen-2 low rate
modulation: pcm/psk/pm
subcarrier_hz: 65536
symbol_rate: 4096
convolutional: ccsds
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 220
insert_zone_bytes: 8
ocf: false
frequencies_hz: 8428.19e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: packets of real frames; the signal in simulation
