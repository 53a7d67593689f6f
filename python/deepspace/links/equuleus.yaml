name: EQUULEUS
modulation: pcm/psk/pm
subcarrier_hz: 262144
symbol_rate: 8192
convolutional: ccsds
reed_solomon: {depth: 2, basis: dual}
randomizer: true
frame_bytes: 444
ocf: true
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
