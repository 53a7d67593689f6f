name: Huygens relay
modulation: pcm/psk/pm
subcarrier_hz: 131072
symbol_rate: 16384
subcarrier_waveform: sine
mod_index_rad: 1.34
convolutional: ccsds
reed_solomon: {depth: 4, basis: dual}
randomizer: false
frame_bytes: 892
source: "Popken, Model of Receiver Design Flaw - Crucial for Huygens Space Mission Recovery"
proven: simulation
