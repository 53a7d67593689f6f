name: Lunar Flashlight
modulation: pcm/pm/bi-phase
symbol_rate: 48077
turbo: "1/6"
randomizer: true
crc16: true
frame_bytes: 1115
insert_zone_bytes: 0
ocf: false
frequencies_hz: 8457.3e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: packets of real frames; the signal in simulation
