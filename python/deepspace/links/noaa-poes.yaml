name: NOAA POES beacon
modulation: pcm/pm/bi-phase
symbol_rate: 8320
sync_marker: EDE208
sync_bits: 19
marker_in_frame: true
frame_bytes: 104
source: "nebarnix's Project Desert Tortoise"
proven: real recording
