name: ESCAPADE high rate
modulation: pcm/psk/pm
subcarrier_hz: 64000
symbol_rate: 16000
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 1115
secondary_header_bytes: 8
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
