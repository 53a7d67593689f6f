name: Peregrine
modulation: pcm/psk/pm
subcarrier_hz: 1024000
symbol_rate: 13000
ldpc: "7/8"
randomizer: true
frame_bytes: 892
crc16: true
frequencies_hz: 8492.3e6
packet_version: 1
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
