# The symbol rate is known only roughly.
name: BepiColombo
modulation: pcm/pm/bi-phase
symbol_rate: 700000
turbo: "1/2"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8420.5e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
