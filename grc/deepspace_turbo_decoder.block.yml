id: deepspace_turbo_decoder
label: CCSDS Turbo Decoder
category: '[Deep Space]/Coding'
flags: [python]

parameters:
- id: turbo
  label: Rate
  dtype: enum
  default: '''1/6'''
  options: ['''1/6''', '''1/4''', '''1/3''', '''1/2''']
  option_labels: [1/6, 1/4, 1/3, 1/2]
- id: frame_bytes
  label: Frame (bytes)
  dtype: enum
  default: '1115'
  options: ['1115', '892', '446', '223']
  option_labels: ['1115', '892', '446', '223']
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
            turbo=${turbo},
            frame_bytes=${frame_bytes},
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

  The marker is the standard one for the rate.

file_format: 1
