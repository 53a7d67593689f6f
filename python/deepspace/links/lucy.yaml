name: Lucy
modulation: pcm/psk/pm
subcarrier_hz: 281250
symbol_rate: 60000
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8445.768e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
