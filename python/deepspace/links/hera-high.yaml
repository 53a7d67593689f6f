# SatDump has 400000 symbols/s.
name: Hera high rate
modulation: pcm/pm/bi-phase
symbol_rate: 322560
turbo: "1/4"
randomizer: true
crc16: true
frame_bytes: 1115
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
