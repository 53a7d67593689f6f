name: Mars 2020 safe mode
modulation: pcm/psk/pm
subcarrier_hz: 25000
symbol_rate: 80
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 223
frequencies_hz: 8414.9e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
