# SatDump has a subcarrier of 275000 Hz.
name: OSIRIS-REx
modulation: pcm/psk/pm
subcarrier_hz: 281250
symbol_rate: 80000
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 1115
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
