id: deepspace_autonomous_receiver
label: Autonomous Receiver
category: '[Deep Space]/Receivers'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: real
  label: Input is real
  dtype: bool
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: frames
  optional: true
- domain: message
  id: carrier
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: link
  optional: true

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import deepspace
  make: deepspace.autonomous_receiver(sample_rate=${sample_rate}, real=${real})

documentation: |-
  Works out the modulation, rates and coding, then decodes, starting from the samples that it
  held meanwhile (up to 2**24). The link port gives the link file that it found.

file_format: 1
