name: Every key but turbo
modulation: pcm/psk/pm
subcarrier_hz: 65536
subcarrier_waveform: square
symbol_rate: 4096
convolutional: nasa-dsn
reed_solomon: {depth: 2, basis: conventional}
frame_bytes: 443
randomizer: true
differential: true
crc16: true
sync_marker: "FAF3200"
sync_bits: 24
marker_in_frame: true
carrier_bandwidth_hz: 20
costas_bandwidth_hz: 2
symbol_bandwidth_hz: 0.5
k_sw: 0.25
mod_index_rad: 1.1
source: made up
proven: nowhere
