id: deepspace_recording_source
label: Recording Source
category: '[Deep Space]/Sources'
flags: [python]

parameters:
- id: recording
  label: File
  dtype: file_open
  default: ''
- id: sample_format
  label: Raw format
  dtype: enum
  default: None
  options: [None, '''cf32''', '''ci16''', '''ci8''', '''cu8''', '''f32''']
  option_labels: [from the file, cf32, ci16, ci8, cu8, f32]
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: part
- id: channel
  label: Channel
  dtype: int
  default: '0'
  hide: part
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  hide: part
- id: start_s
  label: Start (s)
  dtype: real
  default: '0'
  hide: part
- id: duration_s
  label: Duration (s)
  dtype: raw
  default: None
  hide: part

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ start_s >= 0 }
- ${ channel >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.recording_source(
        recording=${recording},
        sample_format=${sample_format},
        sample_rate=${sample_rate},
        channel=${channel},
        swap_iq=${swap_iq},
        start_s=${start_s},
        duration_s=${duration_s},
    )

documentation: |-
  Streams a recording as complex samples, with rx_time, rx_rate and rx_freq tags: SigMF, WAV,
  RF64, FLAC, Ogg, raw, SatDump, SDRangel, GNU Radio metadata, RSR, RDEF or VDIF.
  A raw file needs its sample rate, unless its name gives it. In a SigMF collection,
  Channel picks the stream.

file_format: 1
