name: Hera low rate
modulation: pcm/pm/bi-phase
symbol_rate: 60237.5
turbo: "1/4"
randomizer: true
crc16: true
frame_bytes: 1115
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: packets of real frames; the signal in simulation
