# Its mode of 160000 symbols/s adds an interleaver, which this does not undo.
name: Meteor-M N2-x LRPT
modulation: oqpsk
symbol_rate: 144000
convolutional: ccsds
reed_solomon: {depth: 4, basis: conventional}
randomizer: true
frame_bytes: 892
differential: true
insert_zone_bytes: 2
ocf: false
frequencies_hz: 137.1e6 137.9e6
source: "SatDump's pipelines"
proven: simulation
