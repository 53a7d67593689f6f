# It also had modes without the precoder, which this does not receive.
name: DSLWP-B, 250 symbols/s
modulation: gmsk
symbol_rate: 250
turbo: "1/2"
randomizer: true
frame_bytes: 223
frequencies_hz: 435.4e6 436.4e6
source: "gr-dslwp and Daniel Estévez's flowgraphs and notebooks"
proven: simulation
