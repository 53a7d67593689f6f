# SatDump has 2214 MHz.
name: Orion
modulation: oqpsk
symbol_rate: 4000000
ldpc: "1/2"
randomizer: true
frame_bytes: 128
frequencies_hz: 2216.5e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: simulation
