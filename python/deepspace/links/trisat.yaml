name: TRISAT, FM audio
modulation: baseband
symbol_rate: 9766
convolutional: nasa-dsn
reed_solomon: {depth: 1, basis: dual}
randomizer: true
frame_bytes: 223
source: "Daniel Estévez's satellite-recordings"
proven: real recording
