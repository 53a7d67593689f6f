name: The keys that bcd2747 added
modulation: oqpsk
symbol_rate: 4000000
rolloff: 0.35
ldpc: 1/2
slice_bytes: 128
slices_per_marker: 2
frame_bytes: 512
randomizer: long
insert_zone_bytes: 8
ocf: true
frequencies_hz: 2216500000 2271200000
