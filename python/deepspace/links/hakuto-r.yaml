name: Hakuto-R M1
modulation: pcm/psk/pm
subcarrier_hz: 128515
symbol_rate: 16000
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8492.5e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
