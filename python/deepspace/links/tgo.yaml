name: ExoMars Trace Gas Orbiter
modulation: pcm/psk/pm
subcarrier_hz: 262000
symbol_rate: 52765
turbo: "1/2"
randomizer: true
frame_bytes: 1115
crc16: true
source: "SatDump's pipelines"
proven: simulation
