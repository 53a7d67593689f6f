id: deepspace_costas_loop
label: Subcarrier Costas Loop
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
- id: subcarrier_hz
  label: Subcarrier (Hz)
  dtype: real
  default: '131072'
- id: waveform
  label: Waveform
  dtype: enum
  default: '''auto'''
  options: ['''auto''', '''sine''', '''square''']
  option_labels: [auto, sine, square]
  hide: part
- id: loop_bandwidth_hz
  label: Loop bandwidth (Hz)
  dtype: real
  default: '0'
- id: decimation
  label: Decimation
  dtype: int
  default: '1'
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
  dtype: float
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
- ${ 0 < symbol_rate <= sample_rate / 2 }
- ${ 0 <= subcarrier_hz < sample_rate / 2 }
- ${ decimation >= 1 }
- ${ loop_bandwidth_hz >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.costas_loop(
        sample_rate=${sample_rate},
        symbol_rate=${symbol_rate},
        subcarrier_hz=${subcarrier_hz},
        waveform=${waveform},
        loop_bandwidth_hz=${loop_bandwidth_hz},
        decimation=${decimation},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
    )
  callbacks:
  - set_loop_bandwidth_hz(${loop_bandwidth_hz})

documentation: |-
  Demodulates BPSK from a subcarrier in the Carrier PLL's output. With a subcarrier of 0 it
  finds and tracks a suppressed carrier instead.

  Bandwidths are one-sided noise bandwidths; 0 picks one from the measured signal. The
  optional outputs are frequency in Hz and phase error in radians.

file_format: 1
