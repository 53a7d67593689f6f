id: deepspace_tone_bank
label: MFSK Tone Bank
category: '[Deep Space]/EDL'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: method
  label: Method
  dtype: enum
  default: '''best'''
  options: ['''best''', '''paper''']
  option_labels: [best, paper]
- id: base_hz
  label: Lowest tone (Hz)
  dtype: real
  default: '2000'
  hide: part
- id: spacing_hz
  label: Tone spacing (Hz)
  dtype: real
  default: '100'
  hide: part
- id: count
  label: Tones
  dtype: int
  default: '256'
  hide: part
- id: duration_s
  label: Tone duration (s)
  dtype: real
  default: '10'
- id: mod_index_deg
  label: Modulation index (deg)
  dtype: real
  default: '48'
  hide: part
- id: lag_tones
  label: Decision lag (tones)
  dtype: real
  default: '3'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: tones
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 2 <= count <= 4096 }
- ${ 1 <= duration_s <= 120 }
- ${ 1 <= mod_index_deg <= 89 }
- ${ base_hz + (count - 1) * spacing_hz < sample_rate / 2 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.tone_bank(
        sample_rate=${sample_rate},
        method=${method},
        lag_tones=${lag_tones},
        tones=deepspace.tone_plan(base_hz=${base_hz}, spacing_hz=${spacing_hz}, count=${count}, duration_s=${duration_s}, mod_index_deg=${mod_index_deg}),
    )

documentation: |-
  Decides the tones either side of a carrier at 0 Hz, and their timing. Each message has
  start_s, duration_s, index and confidence. Tone k lies at the lowest tone plus k spacings.

file_format: 1
