id: deepspace_ssme
label: SSME Es/N0 Estimator
category: '[Deep Space]/Estimation'
flags: [python]

parameters:
- id: samples_per_symbol
  label: Samples a symbol
  dtype: real
  default: '8'
- id: symbols
  label: Symbols an estimate
  dtype: int
  default: '1000'
- id: timing
  label: First edge (symbols)
  dtype: real
  default: '0'
  hide: part
- id: compensate_frequency
  label: Compensate frequency
  dtype: bool
  default: 'True'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: float

asserts:
- ${ samples_per_symbol == 1 or samples_per_symbol >= 2 }
- ${ symbols >= 2 }
- ${ 0 <= timing <= 1 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.ssme(
        samples_per_symbol=${samples_per_symbol},
        symbols=${symbols},
        timing=${timing},
        compensate_frequency=${compensate_frequency},
    )

documentation: |-
  Estimates Es/N0 in dB for any M-PSK from the two halves of each symbol. At one sample a
  symbol, which cannot be split, it uses the second and fourth moments.

file_format: 1
