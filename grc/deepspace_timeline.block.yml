id: deepspace_timeline
label: Timeline
category: '[Deep Space]/Sources'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import deepspace
  make: deepspace.timeline(sample_rate=${sample_rate})

documentation: |-
  Honours a radio's rx_time, rx_rate and rx_freq tags: fills overflows with zeros, resamples
  to this rate, and undoes retunes, so that later times and frequencies stay right. Zeroes NaN
  and Inf. The receivers have one built in.

file_format: 1
