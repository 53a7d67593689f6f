id: deepspace_ldpc_decoder
label: CCSDS LDPC Decoder
category: '[Deep Space]/Coding'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: enum
  default: "('1/2', 128)"
  options: ["('1/2', 128)", "('1/2', 512)", "('1/2', 2048)", "('2/3', 128)", "('2/3', 512)",
    "('2/3', 2048)", "('4/5', 128)", "('4/5', 512)", "('4/5', 2048)", "('7/8', 892)"]
  option_labels: [1/2 of 128 bytes, 1/2 of 512 bytes, 1/2 of 2048 bytes, 2/3 of 128 bytes,
    2/3 of 512 bytes, 2/3 of 2048 bytes, 4/5 of 128 bytes, 4/5 of 512 bytes, 4/5 of 2048 bytes,
    7/8 of 892 bytes]
- id: sliced_bytes
  label: Sliced frame (bytes)
  dtype: int
  default: '0'
  hide: part
- id: slices_per_marker
  label: Slices per marker
  dtype: int
  default: '1'
  hide: ${ 'part' if sliced_bytes else 'all' }
- id: randomizer
  label: Randomiser
  dtype: bool
  default: 'True'
- id: crc16
  label: CRC-16
  dtype: bool
  default: 'False'
  hide: part
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
- id: long_randomizer
  label: Randomiser length
  dtype: enum
  default: 'False'
  options: ["False", "True"]
  option_labels: [255 bits, 131071 bits]
  hide: part
- id: ambiguity
  label: Symbols of
  dtype: enum
  default: "'none'"
  options: ["'none'", "'qpsk'", "'offset'"]
  option_labels: [one arm, QPSK, OQPSK or GMSK]
  hide: part

inputs:
- domain: stream
  dtype: float

outputs:
- domain: message
  id: frames
  optional: true

asserts:
- ${ symbol_rate > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.frame_decoder(
        format=deepspace.frame_format(
            ldpc=${code}[0],
            frame_bytes=${sliced_bytes} or ${code}[1],
            slice_bytes=${code}[1] if ${sliced_bytes} else 0,
            slices_per_marker=${slices_per_marker} if ${sliced_bytes} else 1,
            randomizer=${randomizer},
            crc16=${crc16},
            long_randomizer=${long_randomizer},
            ambiguity=${ambiguity},
        ),
        symbol_rate=${symbol_rate},
    )

documentation: |-
  Finds frames in soft symbols of either polarity, and decodes them. Each PDU has t, checked,
  corrected_bytes and corrected_symbols. Times come from the demodulator's tags, or else from the
  symbol rate.

  The marker is the standard one for the code, and a codeword holds one frame. With a sliced
  frame length above 0, frames of that length and their markers form a stream, and the
  codewords hold slices of it.

file_format: 1
