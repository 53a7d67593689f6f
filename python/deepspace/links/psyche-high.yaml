# SatDump has 368000 symbols/s.
name: Psyche high rate
modulation: pcm/pm/nrz
symbol_rate: 366660
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
