name: Aditya-L1
modulation: pcm/psk/pm
subcarrier_hz: 32000
symbol_rate: 1000
randomizer: true
crc16: true
frame_bytes: 223
frequencies_hz: 8497.475e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
