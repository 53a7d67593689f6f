# The symbol rate is assumed to be that of its turbo 1/2 mode.
name: Solar Orbiter, turbo 1/4
modulation: pcm/pm/bi-phase
symbol_rate: 555500
turbo: "1/4"
randomizer: true
crc16: true
frame_bytes: 1115
frequencies_hz: 8427.07e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
