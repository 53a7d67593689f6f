name: DSLWP-B, 500 symbols/s
modulation: gmsk
symbol_rate: 500
turbo: "1/4"
randomizer: true
frame_bytes: 223
frequencies_hz: 435.4e6 436.4e6
source: "gr-dslwp and Daniel Estévez's flowgraphs and notebooks"
proven: simulation
