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
- id: every_signal
  label: Every signal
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
- id: interval_s
  label: Track interval (s)
  dtype: real
  default: '0.5'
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
- domain: message
  id: subcarrier
  optional: true
- domain: stream
  dtype: float
  label: soft
  optional: true
  hide: ${ not meters }
- domain: stream
  dtype: float
  label: freq
  optional: true
  hide: ${ not meters }
- domain: stream
  dtype: float
  label: esn0
  optional: true
  hide: ${ not meters }
- domain: stream
  dtype: float
  label: lock
  optional: true
  hide: ${ not meters }
- domain: message
  id: track
  optional: true

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.autonomous_receiver(
        sample_rate=${sample_rate},
        real=${real},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        monitor=${meters},
        interval_s=${interval_s},
        every_signal=${every_signal},
    )
  callbacks:
  - try_to('set_frequency_limits', ${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None

documentation: |-
  Works out the modulation, rates and coding, then decodes, starting from the samples that it
  held meanwhile (up to 2**23). When frames stop it searches again, and so follows a change of
  rate or mode. The link port gives each link file that it finds, under "text".

  With Every signal it decodes all that are in the band, and each frame has the index "signal".
  The frequency limits and Search again, which is meant for a push button, follow variables.

  The meter outputs run at the symbol rate, and pause while there is no signal: the soft symbols,
  the carrier's frequency in Hz, Es/N0 in dB, and 1 while the symbols are locked.

  The track port gives the Doppler of a coherent link, in points like the Doppler Tracker's.

file_format: 1
