id: deepspace_rate_estimator
label: Symbol Rate Estimator
category: '[Deep Space]/Estimation'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  default: complex
  options: [complex, float]
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: base_rate
  label: Lowest rate (Bd)
  dtype: real
  default: '1000'
- id: rate_base
  label: Rate base
  dtype: int
  default: '2'
- id: max_power
  label: Highest power
  dtype: int
  default: '3'
- id: method
  label: Method
  dtype: enum
  default: '''best'''
  options: ['''best''', '''glrt''', '''stepwise''']
  option_labels: [best, glrt, stepwise]
- id: pulse
  label: Pulse
  dtype: enum
  default: '''nrz'''
  options: ['''nrz''', '''manchester''', '''auto''']
  option_labels: [nrz, manchester, auto]
  hide: part
- id: timing_steps
  label: Timing steps
  dtype: int
  default: '0'
  hide: part
- id: block_symbols
  label: Symbols a block
  dtype: int
  default: '64'
  hide: part
- id: blocks
  label: Blocks an estimate
  dtype: int
  default: '16'
  hide: part

inputs:
- domain: stream
  dtype: ${type}

outputs:
- domain: stream
  dtype: ${type}
  label: out
  optional: true
- domain: message
  id: estimate
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ rate_base >= 2 }
- ${ max_power >= 0 }
- ${ 0 < base_rate * rate_base ** max_power <= sample_rate / 2 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.rate_estimator(
        sample_rate=${sample_rate},
        base_rate=${base_rate},
        rate_base=${rate_base},
        max_power=${max_power},
        method=${method},
        pulse=${pulse},
        timing_steps=${timing_steps},
        block_symbols=${block_symbols},
        blocks=${blocks},
        real=${ type == 'float' },
    )

documentation: |-
  Picks the symbol rate from a ladder, with Es/N0, timing and a confidence. The output is the
  input, with a symbol_rate tag at each change, which restarts a DTTL.

  1 timing step is the timing-blind form, and 0 chooses.

file_format: 1
