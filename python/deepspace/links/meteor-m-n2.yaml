name: Meteor-M N2 LRPT
modulation: qpsk
symbol_rate: 144000
convolutional: ccsds
reed_solomon: {depth: 4, basis: conventional}
randomizer: true
frame_bytes: 892
insert_zone_bytes: 2
ocf: false
frequencies_hz: 137.1e6 137.9e6
source: "SatDump's pipelines"
proven: real recording
