name: Tianwen-2
modulation: pcm/psk/pm
subcarrier_hz: 65536
symbol_rate: 16384
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual}
randomizer: true
frame_bytes: 892
frequencies_hz: 8428.19e6
insert_zone_bytes: 8
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
