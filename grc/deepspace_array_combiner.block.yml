id: deepspace_array_combiner
label: Coupled-PLL Combiner
category: '[Deep Space]/Arraying'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: inputs
  label: Antennas
  dtype: int
  default: '4'
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
- id: scheme
  label: Scheme
  dtype: enum
  default: '''linear'''
  options: ['''linear''', '''aligned''', '''auto''']
  option_labels: [linear, aligned, auto]
- id: aligned_symbols
  label: Aligned over (symbols)
  dtype: int
  default: '1'
  hide: part
- id: detector
  label: Detector
  dtype: enum
  default: '''carrier'''
  options: ['''carrier''', '''decisions''', '''transitions''', '''correlation''']
  option_labels: [carrier, decisions, transitions, correlation]
- id: order
  label: Order
  dtype: enum
  default: '3'
  options: ['3', '2', '1']
  option_labels: ['3', '2', '1']
  hide: part
- id: loop_bandwidth_hz
  label: Loop bandwidth (Hz)
  dtype: real
  default: '0'
- id: dynamics
  label: Dynamics ratio
  dtype: real
  default: '0'
  hide: part
- id: update_s
  label: Update interval (s)
  dtype: real
  default: '0'
  hide: part
- id: rho
  label: Correlation
  dtype: real
  default: '0.999'
  hide: ${ 'part' if dynamics or loop_bandwidth_hz else 'all' }
- id: process
  label: Q between antennas
  dtype: raw
  default: '[]'
  hide: ${ 'part' if dynamics or loop_bandwidth_hz else 'all' }
- id: coupling
  label: Coupling F
  dtype: raw
  default: '[]'
  hide: ${ 'part' if dynamics or loop_bandwidth_hz else 'all' }
- id: noise
  label: Noise R
  dtype: raw
  default: '[]'
  hide: ${ 'part' if dynamics or loop_bandwidth_hz else 'all' }
- id: steady_state
  label: Steady-state gains
  dtype: bool
  default: 'False'
  hide: ${ 'part' if dynamics or loop_bandwidth_hz else 'all' }
- id: keep_doppler
  label: Keep the Doppler
  dtype: bool
  default: 'False'
  hide: part
- id: internals
  label: Antenna outputs
  dtype: bool
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${inputs}

outputs:
- domain: stream
  dtype: complex
  label: sum
- domain: stream
  dtype: complex
  label: aligned
  multiplicity: ${inputs}
  hide: ${ not internals }
- domain: stream
  dtype: float
  label: phase
  multiplicity: ${inputs}
  hide: ${ not internals }
- domain: message
  id: antennas
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= inputs <= 16 }
- ${ not (dynamics and loop_bandwidth_hz) }
- ${ dynamics == 0 or update_s > 0 }
- ${ -1 <= rho <= 1 }
- ${ loop_bandwidth_hz >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.array_combiner(
        sample_rate=${sample_rate},
        inputs=${inputs},
        symbol_rate=${symbol_rate},
        scheme=${scheme},
        aligned_symbols=${aligned_symbols},
        detector=${detector},
        order=${order},
        loop_bandwidth_hz=${loop_bandwidth_hz},
        dynamics=${dynamics},
        update_s=${update_s},
        rho=${rho},
        process=${process},
        coupling=${coupling},
        noise=${noise},
        steady_state=${steady_state},
        keep_doppler=${keep_doppler},
    )

documentation: |-
  Tracks the antennas' carriers with one Kalman filter and combines them. With the bandwidth
  and the dynamics ratio both 0, it finds the carriers and measures their noise, dynamics and
  correlation itself.

  With either set, it is Kumar's filter as configured, starting at zero frequency. The
  dynamics ratio is sigma_a^2 / sigma_v^2 and needs the update interval. Matrices are lists of
  rows.

file_format: 1
