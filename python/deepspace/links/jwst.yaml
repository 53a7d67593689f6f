name: JWST low rate
modulation: pcm/psk/pm
subcarrier_hz: 40000
symbol_rate: 8000
convolutional: ccsds
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 220
frequencies_hz: 2270.5e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
