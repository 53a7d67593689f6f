id: deepspace_turbo_encoder
label: CCSDS Turbo Encoder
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
- id: long_randomizer
  label: Randomiser length
  dtype: enum
  default: 'False'
  options: ["False", "True"]
  option_labels: [255 bits, 131071 bits]
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: float

asserts: []

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.frame_encoder(
        format=deepspace.frame_format(
            turbo=${turbo},
            frame_bytes=${frame_bytes},
            randomizer=${randomizer},
            crc16=${crc16},
            long_randomizer=${long_randomizer},
        ),
    )

documentation: |-
  Turns each frame of bytes into a marker and coded symbols of +1 and -1. With CRC-16, the
  last two bytes are replaced.

  The marker is the standard one for the rate.

file_format: 1
