name: STEREO-A beacon
modulation: pcm/pm/bi-phase
symbol_rate: 3800
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8443.52e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
