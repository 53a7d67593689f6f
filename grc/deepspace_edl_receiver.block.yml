id: deepspace_edl_receiver
label: EDL Receiver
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
- id: lag_tones
  label: Decision lag (tones)
  dtype: real
  default: '1'
  hide: part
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
  id: tones
  optional: true
- domain: message
  id: status
  optional: true
- domain: message
  id: provisional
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
- ${ 2 <= count <= 4096 }
- ${ 1 <= duration_s <= 120 }
- ${ 1 <= mod_index_deg <= 89 }
- ${ base_hz + (count - 1) * spacing_hz < sample_rate / 2 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.edl_receiver(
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
        lag_tones=${lag_tones},
        tones=deepspace.tone_plan(base_hz=${base_hz}, spacing_hz=${spacing_hz}, count=${count}, duration_s=${duration_s}, mod_index_deg=${mod_index_deg}),
    )
  callbacks:
  - try_to('set_frequency_limits', ${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None

documentation: |-
  The receiver of `gr_deepspace edl`: a lander's Doppler track and its MFSK tones.

  The stage may be a schedule, such as entry,230:parachute,360:landed. The signal outputs are
  the input with its Doppler removed, the frequency in Hz and C/N0 in dB-Hz. The meter outputs are
  those, and 1 while it is locked. The status port gives the newest point at once.

  Results trail the input by at most the lag, which is also how far back a carrier is followed
  once found. Use 240 s on recordings.

  The frequency limits follow variables while it runs. Search again is meant for a push button.

file_format: 1
