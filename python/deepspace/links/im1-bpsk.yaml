name: IM-1, suppressed carrier
modulation: bpsk
symbol_rate: 2511.5
convolutional: ccsds
randomizer: true
crc16: true
frame_bytes: 153
frequencies_hz: 2210.6e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
