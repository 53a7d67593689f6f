name: Chandrayaan-3, 4000 symbols/s
modulation: pcm/psk/pm
subcarrier_hz: 64000
symbol_rate: 4000
randomizer: true
frame_bytes: 223
source: "SatDump's pipelines"
proven: simulation
