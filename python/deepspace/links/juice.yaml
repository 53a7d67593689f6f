# SatDump has turbo 1/2.
name: JUICE
modulation: pcm/pm/bi-phase
symbol_rate: 526311
turbo: "1/4"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8436e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
