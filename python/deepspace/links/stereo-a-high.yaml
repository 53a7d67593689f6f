name: STEREO-A high rate
modulation: pcm/pm/nrz
symbol_rate: 1440000
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8443.52e6
source: "SatDump's pipelines"
proven: simulation
