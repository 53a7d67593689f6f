name: Mars 2020 cruise
modulation: pcm/pm/nrz
symbol_rate: 60000
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8414.9e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
