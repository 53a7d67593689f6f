name: SLIM
modulation: pcm/psk/pm
subcarrier_hz: 340000
symbol_rate: 32720
convolutional: ccsds
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 220
frequencies_hz: 2212.0e6
source: "SatDump's pipelines"
proven: simulation
