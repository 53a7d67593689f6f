id: deepspace_frame_encoder
label: CCSDS Frame Encoder
category: '[Deep Space]/Coding'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: enum
  default: 'None'
  options: ["'aditya-l1'", "'astrocast'", "'bepicolombo'", "'blue-ghost'", "'by70-1'",
    "'chandrayaan3'", "'chandrayaan3-2000'", "'chandrayaan3-4000'", "'chandrayaan3-8000'",
    "'change5'", "'change5-2048'", "'change5-512'", "'change5-lander'", "'dart'", "'dscovr'",
    "'dscovr-high'", "'dslwp-b'", "'dslwp-b-500'", "'emm'", "'equuleus'", "'escapade'",
    "'escapade-high'", "'euclid'", "'euclid-high'", "'europa-clipper'", "'hakuto-r'", "'hera'",
    "'hera-high'", "'huygens'", "'huygens-flight'", "'im1'", "'im1-bpsk'", "'integral'", "'juice'",
    "'jwst'", "'jwst-high'", "'kplo'", "'lucy'", "'lucy-high'", "'lunar-flashlight'", "'mars2020'",
    "'mars2020-safe'", "'meteor-m-n2'", "'meteor-m-n2-x'", "'noaa-poes'", "'orion'",
    "'orion-residual'", "'osiris-rex'", "'peregrine'", "'psyche'", "'psyche-high'", "'queqiao2'",
    "'queqiao2-bpsk'", "'queqiao2-oqpsk'", "'slim'", "'solar-orbiter'", "'solar-orbiter-quarter'",
    "'stereo-a'", "'stereo-a-bpsk'", "'stereo-a-high'", "'tgo'", "'tianwen1'", "'tianwen1-qpsk'",
    "'tianwen1-qpsk-220'", "'tianwen2'", "'tianwen2-low'", "'trisat'", "'voyager1'", "''", "None"]
  option_labels: [aditya-l1, astrocast, bepicolombo, blue-ghost, by70-1, chandrayaan3,
    chandrayaan3-2000, chandrayaan3-4000, chandrayaan3-8000, change5, change5-2048, change5-512,
    change5-lander, dart, dscovr, dscovr-high, dslwp-b, dslwp-b-500, emm, equuleus, escapade,
    escapade-high, euclid, euclid-high, europa-clipper, hakuto-r, hera, hera-high, huygens,
    huygens-flight, im1, im1-bpsk, integral, juice, jwst, jwst-high, kplo, lucy, lucy-high,
    lunar-flashlight, mars2020, mars2020-safe, meteor-m-n2, meteor-m-n2-x, noaa-poes, orion,
    orion-residual, osiris-rex, peregrine, psyche, psyche-high, queqiao2, queqiao2-bpsk,
    queqiao2-oqpsk, slim, solar-orbiter, solar-orbiter-quarter, stereo-a, stereo-a-bpsk,
    stereo-a-high, tgo, tianwen1, tianwen1-qpsk, tianwen1-qpsk-220, tianwen2, tianwen2-low, trisat,
    voyager1, from a file, typed in]
- id: link_file
  label: Link file or name
  dtype: file_open
  default: ''
  hide: ${ 'all' if link != "''" else 'none' }
- id: frame_bytes
  label: Frame (bytes)
  dtype: int
  default: '223'
  hide: ${ 'none' if link == 'None' else 'all' }
- id: convolutional
  label: Convolutional
  dtype: enum
  default: '''ccsds'''
  options: ['''ccsds''', '''nasa-dsn''', '''ccsds-uninverted''', '''nasa-dsn-uninverted''', '''none''']
  option_labels: [ccsds, nasa-dsn, ccsds-uninverted, nasa-dsn-uninverted, none]
  hide: ${ 'none' if link == 'None' else 'all' }
- id: rs_depth
  label: Reed-Solomon depth
  dtype: int
  default: '1'
  hide: ${ 'none' if link == 'None' else 'all' }
- id: rs_dual_basis
  label: Basis
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [dual, conventional]
  hide: ${ 'part' if link == 'None' else 'all' }
- id: randomizer
  label: Randomiser
  dtype: bool
  default: 'True'
  hide: ${ 'none' if link == 'None' else 'all' }
- id: crc16
  label: CRC-16
  dtype: bool
  default: 'False'
  hide: ${ 'part' if link == 'None' else 'all' }
- id: differential
  label: Differential
  dtype: bool
  default: 'False'
  hide: ${ 'part' if link == 'None' else 'all' }
- id: sync_marker
  label: Marker (hex)
  dtype: string
  default: 1ACFFC1D
  hide: ${ 'part' if link == 'None' else 'all' }
- id: sync_bits
  label: Marker bits
  dtype: int
  default: '0'
  hide: ${ 'part' if link == 'None' else 'all' }
- id: marker_in_frame
  label: Marker in frame
  dtype: bool
  default: 'False'
  hide: ${ 'part' if link == 'None' else 'all' }
- id: puncturing
  label: Puncturing
  dtype: enum
  default: "'none'"
  options: ["'none'", "'2/3'", "'3/4'", "'5/6'", "'7/8'"]
  option_labels: [none, 2/3, 3/4, 5/6, 7/8]
  hide: ${ 'part' if link == 'None' else 'all' }
- id: rs_errors
  label: Reed-Solomon E
  dtype: enum
  default: '16'
  options: ["16", "8"]
  option_labels: ['16', '8']
  hide: ${ 'part' if link == 'None' else 'all' }
- id: long_randomizer
  label: Randomiser length
  dtype: enum
  default: 'False'
  options: ["False", "True"]
  option_labels: [255 bits, 131071 bits]
  hide: ${ 'part' if link == 'None' else 'all' }

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: float

asserts:
- ${ frame_bytes >= 3 }
- ${ 0 <= rs_depth <= 8 }
- ${ rs_depth == 0 or marker_in_frame or frame_bytes % rs_depth == 0 }
- ${ rs_depth == 0 or marker_in_frame or frame_bytes <= (255 - 2 * int(rs_errors)) * rs_depth }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.frame_encoder(
    % if link == 'None':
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
            puncturing=${puncturing},
            rs_errors=${rs_errors},
            long_randomizer=${long_randomizer},
        ),
    % else:
        format=deepspace.load_link(${link} or ${link_file}).frame_format(),
    % endif
    )

documentation: |-
  Turns each frame of bytes into a marker and coded symbols of +1 and -1. With CRC-16, the
  last two bytes are replaced.

  A link gives all the settings, turbo and LDPC codes among them; or they are typed in.
  The frame length leaves out the marker and the parity; under 223 bytes a codeword (239
  with E = 8), the code is shortened. A depth of 0 means no Reed-Solomon.

file_format: 1
