id: deepspace_timeline
label: Timeline
category: '[Deep Space]/Sources'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: full_scale
  label: Full scale
  dtype: real
  default: '0'
  hide: part
- id: rate_tags
  label: Rate tags
  dtype: enum
  default: "'check'"
  options: ["'check'", "'slower'", "'follow'"]
  option_labels: [check, slower, follow]
  hide: part
- id: buffer_s
  label: Buffer (s)
  dtype: real
  default: '1'
  hide: part
- id: mark_end
  label: Mark the end
  dtype: bool
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }
- ${ full_scale >= 0 and buffer_s >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.timeline(
        sample_rate=${sample_rate},
        full_scale=${full_scale},
        rate_tags=${rate_tags},
        buffer_s=${buffer_s},
        mark_end=${mark_end},
    )

documentation: |-
  Honours a radio's rx_time, rx_rate and rx_freq tags: fills overflows with zeros, resamples
  to this rate, and undoes retunes, so that later times and frequencies stay right. Zeroes NaN
  and Inf. The receivers have one built in.

  Decimators pass rx_rate on unchanged, so a first tag more than 1% from the sample rate is taken to
  be stale (check), stale only if it is faster (slower), or true (follow). The buffer keeps a radio
  from overflowing while the next block searches. Samples at or above the full scale are counted as
  clipped; 0 counts none. Mark the end adds one last sample, tagged "end".

file_format: 1
