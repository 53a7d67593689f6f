name: Emirates Mars Mission
modulation: pcm/pm/nrz
symbol_rate: 12000
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 223
frequencies_hz: 8402.2e6
insert_zone_bytes: 13
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
