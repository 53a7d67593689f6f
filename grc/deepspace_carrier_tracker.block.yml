id: deepspace_carrier_tracker
label: Carrier Tracker
category: '[Deep Space]/EDL'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: stage
  label: Stage
  dtype: enum
  default: '''auto'''
  options: ['''auto''', '''cruise''', '''entry''', '''parachute''', '''bridle''', '''landed''']
  option_labels: [auto, cruise, entry, parachute, bridle, landed]
- id: method
  label: Method
  dtype: enum
  default: '''best'''
  options: ['''best''', '''paper''']
  option_labels: [best, paper]
- id: lag_s
  label: Lag (s)
  dtype: real
  default: '20'
- id: interval_s
  label: Point interval (s)
  dtype: real
  default: '0.5'
  hide: part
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
- id: search
  label: Search again when true
  dtype: raw
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  label: still
  optional: true
- domain: stream
  dtype: float
  label: freq
  optional: true
- domain: stream
  dtype: float
  label: cn0
  optional: true
- domain: message
  id: track
  optional: true
- domain: stream
  dtype: float
  label: lock
  optional: true
- domain: message
  id: status
  optional: true
- domain: message
  id: provisional
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ lag_s >= 1 }
- ${ interval_s > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.carrier_tracker(
        sample_rate=${sample_rate},
        method=${method},
        lag_s=${lag_s},
        interval_s=${interval_s},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        max_rate_hz_s=${max_rate_hz_s},
        schedule=[(0, ${stage})],
    )
  callbacks:
  - set_frequency_limits(${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None

documentation: |-
  Finds a weak, drifting carrier and follows it. The outputs are the input with its Doppler
  removed (for the Tone Bank), the frequency in Hz, C/N0 in dB-Hz, and 1 while it is locked.
  The status port gives the newest point at once; track gives it again, refined, after the lag.

  Results trail the input by at most the lag, which is also how far back a carrier is followed
  once found. Use 240 s on recordings.

  The frequency limits follow variables while it runs. Search again is meant for a push button.

file_format: 1
