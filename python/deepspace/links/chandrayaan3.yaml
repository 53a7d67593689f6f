name: Chandrayaan-3, 1000 symbols/s
modulation: pcm/psk/pm
subcarrier_hz: 32000
symbol_rate: 1000
randomizer: true
frame_bytes: 223
source: "SatDump's pipelines"
proven: simulation
