name: Solar Orbiter
modulation: pcm/pm/bi-phase
symbol_rate: 555500
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8427.07e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
