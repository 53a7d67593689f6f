name: Chandrayaan-3, 2000 symbols/s
modulation: pcm/psk/pm
subcarrier_hz: 32000
symbol_rate: 2000
turbo: "1/2"
randomizer: true
frame_bytes: 223
crc16: true
source: "SatDump's pipelines"
proven: simulation
