name: Queqiao-2
modulation: pcm/psk/pm
subcarrier_hz: 65536
symbol_rate: 4096
convolutional: ccsds
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 220
frequencies_hz: 2234.5e6 2221.02e6
insert_zone_bytes: 8
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
