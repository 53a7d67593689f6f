name: Tianwen-1
modulation: pcm/psk/pm
subcarrier_hz: 65536
symbol_rate: 16384
convolutional: ccsds
reed_solomon: {depth: 1, basis: conventional}
randomizer: true
frame_bytes: 220
frequencies_hz: 8431e6
insert_zone_bytes: 8
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
