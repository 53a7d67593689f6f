id: deepspace_array_phaser
label: Array Phaser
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
- id: lag_s
  label: Lag (s)
  dtype: real
  default: '20'
- id: min_freq_hz
  label: Lowest frequency (Hz)
  dtype: raw
  default: None
  hide: part
- id: max_freq_hz
  label: Highest frequency (Hz)
  dtype: raw
  default: None
  hide: part
- id: max_rate_hz_s
  label: Largest rate (Hz/s)
  dtype: raw
  default: None
  hide: part
- id: tones
  label: Tone plan
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${inputs}

outputs:
- domain: stream
  dtype: complex
  label: sum
- domain: message
  id: antennas
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= inputs <= 16 }
- ${ lag_s >= 1 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.array_phaser(
        sample_rate=${sample_rate},
        inputs=${inputs},
        lag_s=${lag_s},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        max_rate_hz_s=${max_rate_hz_s},
        tones=${tones},
    )

documentation: |-
  Adds antennas on a carrier that is too weak or too lively for the Coupled-PLL Combiner, such as a
  lander's. Put it in front of the EDL Receiver or the Doppler Tracker. The inputs must be aligned
  in time, and the sum keeps the first antenna's Doppler.

  The sum trails the inputs by at most the lag. A tone plan, such as deepspace.tone_plan(), lets the
  sidebands help to hold a weak carrier.

file_format: 1
