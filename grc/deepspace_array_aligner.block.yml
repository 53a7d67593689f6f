id: deepspace_array_aligner
label: Array Aligner
category: '[Deep Space]/Arraying'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: inputs
  label: Antennas
  dtype: int
  default: '4'
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
- id: suppressed_carrier
  label: Suppressed carrier
  dtype: bool
  default: 'False'
  hide: part
- id: mute_unaligned
  label: Mute until aligned
  dtype: bool
  default: 'True'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${inputs}

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${inputs}
- domain: message
  id: delays
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= inputs <= 16 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.array_aligner(
        sample_rate=${sample_rate},
        inputs=${inputs},
        symbol_rate=${symbol_rate},
        suppressed_carrier=${suppressed_carrier},
        mute_unaligned=${mute_unaligned},
    )

documentation: |-
  Lines the antennas up by their rx_time tags, then by correlating their data, to a fraction
  of a sample and through clock drift.

file_format: 1
