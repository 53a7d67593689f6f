name: KPLO
modulation: pcm/psk/pm
subcarrier_hz: 147456
symbol_rate: 16384
convolutional: ccsds
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 220
frequencies_hz: 2260.8e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
