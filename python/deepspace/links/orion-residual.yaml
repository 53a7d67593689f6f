# At times it is sent without the code.
name: Orion, residual carrier
modulation: pcm/pm/nrz
symbol_rate: 2000000
ldpc: "1/2"
randomizer: true
frame_bytes: 128
frequencies_hz: 2216.5e6
source: "Daniel Estévez's flowgraphs and notebooks"
proven: simulation
