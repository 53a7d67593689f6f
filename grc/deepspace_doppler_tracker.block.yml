id: deepspace_doppler_tracker
label: Doppler Tracker
category: '[Deep Space]/Receivers'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: stage
  label: Stage or schedule
  dtype: string
  default: auto
  options: [auto, cruise, entry, parachute, bridle, landed]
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
- id: predict
  label: Predicted Doppler (CSV)
  dtype: file_open
  default: ''
  hide: part
- id: monitor
  label: Signal outputs
  dtype: bool
  default: 'False'
  hide: part
- id: search
  label: Search again when true
  dtype: raw
  default: 'False'
  hide: part
- id: meters
  label: Meter outputs
  dtype: bool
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
  hide: ${ not (monitor or meters) }
- domain: stream
  dtype: float
  label: freq
  optional: true
  hide: ${ not (monitor or meters) }
- domain: stream
  dtype: float
  label: cn0
  optional: true
  hide: ${ not (monitor or meters) }
- domain: message
  id: track
  optional: true
- domain: message
  id: status
  optional: true
- domain: stream
  dtype: float
  label: lock
  optional: true
  hide: ${ not meters }

asserts:
- ${ sample_rate > 0 }
- ${ lag_s >= 1 }
- ${ interval_s > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.doppler_tracker(
        sample_rate=${sample_rate},
        stage=${stage},
        method=${method},
        lag_s=${lag_s},
        interval_s=${interval_s},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        max_rate_hz_s=${max_rate_hz_s},
        predict=${predict},
        monitor=${monitor},
        meters=${meters},
    )
  callbacks:
  - try_to('set_frequency_limits', ${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None

documentation: |-
  The receiver of `gr_deepspace track`. Each track message has t, locked, freq_hz, rate_hz_s,
  cn0_dbhz, and the phase: phase_cycles, arc, mean_freq_hz and sigma_hz.

  The stage may be a schedule, such as entry,230:parachute,360:landed. The signal outputs are
  the input with its Doppler removed, the frequency in Hz and C/N0 in dB-Hz. The meter outputs are
  those, and 1 while it is locked. The status port gives the newest point at once.

  Results trail the input by at most the lag, which is also how far back a carrier is followed
  once found. Use 240 s on recordings.

  The frequency limits follow variables while it runs. Search again is meant for a push button.

file_format: 1
