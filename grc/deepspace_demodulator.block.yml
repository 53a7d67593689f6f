id: deepspace_demodulator
label: Demodulator
category: '[Deep Space]/Loops'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: modulation
  label: Modulation
  dtype: enum
  default: "'pcm/psk/pm'"
  options: ["'pcm/psk/pm'", "'pcm/pm/nrz'", "'pcm/pm/bi-phase'", "'bpsk'", "'baseband'", "'qpsk'",
    "'oqpsk'", "'gmsk'", "'fsk'"]
  option_labels: [pcm/psk/pm, pcm/pm/nrz, pcm/pm/bi-phase, bpsk, baseband, qpsk, oqpsk, gmsk, fsk]
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
- id: subcarrier_hz
  label: Subcarrier (Hz)
  dtype: real
  default: '131072'
  hide: ${ 'none' if 'psk/pm' in modulation else 'all' }
- id: subcarrier_waveform
  label: Subcarrier waveform
  dtype: enum
  default: "'auto'"
  options: ["'auto'", "'sine'", "'square'"]
  option_labels: [auto, sine, square]
  hide: ${ 'part' if 'psk/pm' in modulation else 'all' }
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0'
  hide: ${ 'part' if modulation.endswith("psk'") else 'all' }
- id: bt
  label: BT
  dtype: real
  default: '0.5'
  hide: ${ 'part' if 'gmsk' in modulation else 'all' }
- id: randomized
  label: Data are randomised
  dtype: bool
  default: 'True'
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
- id: carrier_bandwidth_hz
  label: Carrier loop (Hz)
  dtype: real
  default: '0'
  hide: part
- id: costas_bandwidth_hz
  label: Costas loop (Hz)
  dtype: real
  default: '0'
  hide: part
- id: symbol_bandwidth_hz
  label: Symbol loop (Hz)
  dtype: real
  default: '0'
  hide: part
- id: search_budget
  label: Search budget
  dtype: real
  default: '1'
  hide: part
- id: search
  label: Search again when true
  dtype: raw
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: float
  label: soft
- domain: stream
  dtype: float
  label: freq
  optional: true
- domain: stream
  dtype: float
  label: esn0
  optional: true
- domain: stream
  dtype: float
  label: lock
  optional: true
- domain: message
  id: carrier
  optional: true
- domain: message
  id: subcarrier
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: constellation
  optional: true
- domain: message
  id: track
  optional: true

asserts:
- ${ sample_rate > 0 and symbol_rate > 0 and search_budget > 0 }
- ${ 0 <= rolloff <= 1 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.demodulator(
        sample_rate=${sample_rate},
        modulation=${modulation},
        symbol_rate=${symbol_rate},
        subcarrier_hz=${subcarrier_hz if 'psk/pm' in modulation else 0},
        subcarrier_waveform=${subcarrier_waveform},
        rolloff=${rolloff},
        bt=${bt},
        randomized=${randomized},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        carrier_bandwidth_hz=${carrier_bandwidth_hz},
        costas_bandwidth_hz=${costas_bandwidth_hz},
        symbol_bandwidth_hz=${symbol_bandwidth_hz},
        search_budget=${search_budget},
    )
  callbacks:
  - set_frequency_limits(${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None
  - set_bandwidth_hz('carrier', ${carrier_bandwidth_hz})
  - set_bandwidth_hz('costas', ${costas_bandwidth_hz})
  - set_bandwidth_hz('symbol', ${symbol_bandwidth_hz})

documentation: |-
  The Telemetry Receiver up to its soft symbols: it cleans the input, finds the signal, and runs
  the carrier, subcarrier and symbol loops that the modulation needs. Follow it with a frame decoder.

  The symbol rate counts channel bits, so QPSK at 72,000 pairs a second is 144000. A roll-off or a
  loop bandwidth of 0 is found from the signal. The search budget multiplies the work that a search
  may do in a second of signal.

  The optional outputs run at the symbol rate, and are connected from the top down: the carrier's
  frequency in Hz, Es/N0 in dB, and 1 while the symbols are locked.

  The track port gives the Doppler of a coherent link, in points like the Doppler Tracker's.

file_format: 1
