id: deepspace_carrier_pll
label: Carrier PLL
category: '[Deep Space]/Loops'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
- id: loop_bandwidth_hz
  label: Loop bandwidth (Hz)
  dtype: real
  default: '0'
- id: order
  label: Order
  dtype: enum
  default: '3'
  options: ['3', '2']
  option_labels: ['3', '2']
- id: max_bandwidth_hz
  label: Widest automatic (Hz)
  dtype: real
  default: '300'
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

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
- domain: stream
  dtype: float
  label: freq
  optional: true
- domain: stream
  dtype: float
  label: error
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ symbol_rate > 0 }
- ${ loop_bandwidth_hz >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.carrier_pll(
        sample_rate=${sample_rate},
        symbol_rate=${symbol_rate},
        loop_bandwidth_hz=${loop_bandwidth_hz},
        order=${order},
        max_bandwidth_hz=${max_bandwidth_hz},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
    )
  callbacks:
  - set_loop_bandwidth_hz(${loop_bandwidth_hz})

documentation: |-
  Finds and tracks a residual carrier, telling it from spurs and subcarrier lines by the data
  about it. The output has the carrier at 1 + 0j and the data on the imaginary axis. The
  symbol rate only sets how long it searches.

  Bandwidths are one-sided noise bandwidths; 0 picks one from the measured signal. The
  optional outputs are frequency in Hz and phase error in radians.

file_format: 1
