name: Punctured
modulation: gmsk
symbol_rate: 9600
bt: 0.25
convolutional: ccsds
puncturing: 3/4
reed_solomon: {depth: 8, basis: dual, errors: 8, interleaved_frame: false}
frame_bytes: 1912
