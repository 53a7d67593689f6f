id: deepspace_frame_encoder
label: CCSDS Frame Encoder
category: '[Deep Space]/Coding'
flags: [python]

parameters:
- id: frame_bytes
  label: Frame (bytes)
  dtype: int
  default: '223'
- id: convolutional
  label: Convolutional
  dtype: enum
  default: '''ccsds'''
  options: ['''ccsds''', '''nasa-dsn''', '''ccsds-uninverted''', '''nasa-dsn-uninverted''', '''none''']
  option_labels: [ccsds, nasa-dsn, ccsds-uninverted, nasa-dsn-uninverted, none]
- id: rs_depth
  label: Reed-Solomon depth
  dtype: int
  default: '1'
- id: rs_dual_basis
  label: Basis
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [dual, conventional]
  hide: part
- id: randomizer
  label: Randomiser
  dtype: bool
  default: 'True'
- id: crc16
  label: CRC-16
  dtype: bool
  default: 'False'
  hide: part
- id: differential
  label: Differential
  dtype: bool
  default: 'False'
  hide: part
- id: sync_marker
  label: Marker (hex)
  dtype: string
  default: 1ACFFC1D
  hide: part
- id: sync_bits
  label: Marker bits
  dtype: int
  default: '0'
  hide: part
- id: marker_in_frame
  label: Marker in frame
  dtype: bool
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: float

asserts:
- ${ frame_bytes >= 3 }
- ${ 0 <= rs_depth <= 8 }
- ${ rs_depth == 0 or (frame_bytes % rs_depth == 0 and frame_bytes <= 223 * rs_depth) or marker_in_frame
  }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.frame_encoder(
        format=deepspace.frame_format(
            frame_bytes=${frame_bytes},
            convolutional=${convolutional},
            rs_depth=${rs_depth},
            rs_dual_basis=${rs_dual_basis},
            randomizer=${randomizer},
            crc16=${crc16},
            differential=${differential},
            sync_marker=${sync_marker},
            sync_bits=${sync_bits},
            marker_in_frame=${marker_in_frame},
        ),
    )

documentation: |-
  Turns each frame of bytes into a marker and coded symbols of +1 and -1. With CRC-16, the
  last two bytes are replaced.

  The frame length leaves out the marker and the parity; under 223 bytes a codeword, the code
  is shortened. A depth of 0 means no Reed-Solomon.

file_format: 1
