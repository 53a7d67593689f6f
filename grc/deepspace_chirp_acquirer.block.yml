id: deepspace_chirp_acquirer
label: Chirp Acquirer
category: '[Deep Space]/EDL'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: resolution_hz
  label: Resolution (Hz)
  dtype: real
  default: '10'
- id: periodograms
  label: Periodograms (M)
  dtype: int
  default: '10'
- id: max_rate_hz_s
  label: Largest rate (Hz/s)
  dtype: real
  default: '700'
- id: rate_step_hz_s
  label: Rate step (Hz/s)
  dtype: real
  default: '0'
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
- id: false_alarm
  label: False-alarm probability
  dtype: real
  default: 1e-3
- id: use_symmetry
  label: Reject sidebands
  dtype: bool
  default: 'True'
  hide: part
- id: interval_s
  label: Search every (s)
  dtype: real
  default: '0'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  label: out
  optional: true
- domain: message
  id: found
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 0 < resolution_hz <= sample_rate / 8 }
- ${ periodograms >= 1 }
- ${ max_rate_hz_s >= 0 }
- ${ 0 < false_alarm <= 1 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.chirp_acquirer(
        sample_rate=${sample_rate},
        resolution_hz=${resolution_hz},
        periodograms=${periodograms},
        max_rate_hz_s=${max_rate_hz_s},
        rate_step_hz_s=${rate_step_hz_s},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        false_alarm=${false_alarm},
        use_symmetry=${use_symmetry},
        interval_s=${interval_s},
        threads=${threads},
    )

documentation: |-
  Searches frequency and rate for a carrier, over M FFTs of 1 / resolution seconds each. Each
  search gives a message with t, freq_hz, rate_hz_s, cn0_dbhz and locked. The output is the
  input, with a carrier tag that starts the Carrier PLL.

  A false-alarm probability of 1 means no threshold. A rate step of 0 is as fine as can be
  resolved. 0 threads means all cores.

file_format: 1
