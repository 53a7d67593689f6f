# The symbol loop has the flight hardware's gain, with K_SW = 2^-6.
# The paper gives no bandwidths for the other two loops; these are ours.
name: Huygens relay, as it flew
modulation: pcm/psk/pm
subcarrier_hz: 131072
symbol_rate: 16384
subcarrier_waveform: sine
mod_index_rad: 1.34
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual}
randomizer: false
k_sw: 0.015625
carrier_bandwidth_hz: 100
costas_bandwidth_hz: 10
frame_bytes: 892
source: "Popken, Model of Receiver Design Flaw - Crucial for Huygens Space Mission Recovery"
proven: simulation
