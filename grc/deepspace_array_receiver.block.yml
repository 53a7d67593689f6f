id: deepspace_array_receiver
label: Array Receiver
category: '[Deep Space]/Receivers'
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
- id: link
  label: Link
  dtype: enum
  default: '''huygens'''
  options: ["'huygens'", "'aditya-l1'", "'bepicolombo'", "'blue-ghost'", "'by70-1'",
    "'chandrayaan3'", "'chandrayaan3-2000'", "'chandrayaan3-4000'", "'chandrayaan3-8000'",
    "'change5'", "'change5-2048'", "'change5-512'", "'change5-lander'", "'dart'", "'dscovr'",
    "'dscovr-high'", "'dslwp-b'", "'dslwp-b-500'", "'emm'", "'equuleus'", "'escapade'",
    "'escapade-high'", "'euclid'", "'euclid-high'", "'europa-clipper'", "'hakuto-r'", "'hera'",
    "'hera-high'", "'huygens-flight'", "'im1'", "'im1-bpsk'", "'integral'", "'juice'", "'jwst'",
    "'jwst-high'", "'kplo'", "'lucy'", "'lucy-high'", "'lunar-flashlight'", "'mars2020'",
    "'mars2020-safe'", "'meteor-m-n2'", "'meteor-m-n2-x'", "'noaa-poes'", "'orion'",
    "'orion-residual'", "'osiris-rex'", "'peregrine'", "'psyche'", "'psyche-high'", "'queqiao2'",
    "'queqiao2-bpsk'", "'queqiao2-oqpsk'", "'slim'", "'solar-orbiter'", "'solar-orbiter-quarter'",
    "'stereo-a'", "'stereo-a-bpsk'", "'stereo-a-high'", "'tgo'", "'tianwen1'", "'tianwen1-qpsk'",
    "'tianwen1-qpsk-220'", "'tianwen2'", "'tianwen2-low'", "'voyager1'", "''"]
  option_labels: [huygens, aditya-l1, bepicolombo, blue-ghost, by70-1, chandrayaan3,
    chandrayaan3-2000, chandrayaan3-4000, chandrayaan3-8000, change5, change5-2048, change5-512,
    change5-lander, dart, dscovr, dscovr-high, dslwp-b, dslwp-b-500, emm, equuleus, escapade,
    escapade-high, euclid, euclid-high, europa-clipper, hakuto-r, hera, hera-high, huygens-flight,
    im1, im1-bpsk, integral, juice, jwst, jwst-high, kplo, lucy, lucy-high, lunar-flashlight,
    mars2020, mars2020-safe, meteor-m-n2, meteor-m-n2-x, noaa-poes, orion, orion-residual,
    osiris-rex, peregrine, psyche, psyche-high, queqiao2, queqiao2-bpsk, queqiao2-oqpsk, slim,
    solar-orbiter, solar-orbiter-quarter, stereo-a, stereo-a-bpsk, stereo-a-high, tgo, tianwen1,
    tianwen1-qpsk, tianwen1-qpsk-220, tianwen2, tianwen2-low, voyager1, from a file]
- id: link_file
  label: Link file or name
  dtype: file_open
  default: ''
  hide: ${ 'all' if link != "''" else 'none' }
- id: combine
  label: Scheme
  dtype: enum
  default: '''auto'''
  options: ['''auto''', '''linear''', '''aligned''']
  option_labels: [auto, linear, aligned]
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
  dtype: raw
  default: None
  hide: part
- id: costas_bandwidth_hz
  label: Costas loop (Hz)
  dtype: raw
  default: None
  hide: part
- id: symbol_bandwidth_hz
  label: Symbol loop (Hz)
  dtype: raw
  default: None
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
  multiplicity: ${inputs}

outputs:
- domain: stream
  dtype: complex
  label: sum
- domain: message
  id: frames
  optional: true
- domain: message
  id: antennas
  optional: true
- domain: message
  id: delays
  optional: true
- domain: message
  id: carrier
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: subcarrier
  optional: true
- domain: message
  id: constellation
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
- ${ 1 <= inputs <= 16 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.array_receiver(
        sample_rate=${sample_rate},
        inputs=${inputs},
        combine=${combine},
        link=${link} or ${link_file},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        carrier_bandwidth_hz=${carrier_bandwidth_hz},
        costas_bandwidth_hz=${costas_bandwidth_hz},
        symbol_bandwidth_hz=${symbol_bandwidth_hz},
        meters=${meters},
        interval_s=${interval_s},
    )
  callbacks:
  - try_to('set_link', ${link} or ${link_file})
  - try_to('set_frequency_limits', ${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None
  - try_to('set_bandwidth_hz', 'carrier', ${carrier_bandwidth_hz})
  - try_to('set_bandwidth_hz', 'costas', ${costas_bandwidth_hz})
  - try_to('set_bandwidth_hz', 'symbol', ${symbol_bandwidth_hz})

documentation: |-
  The receiver of `gr_deepspace decode A B C`: it aligns the antennas, combines them and
  decodes. The output is the combined signal, as one better antenna would have received it;
  send it to a Null Sink if it is not wanted.

  The link, the limits, the loops, Search again and the meter outputs are those of the Telemetry
  Receiver that decodes the sum, and follow variables while it runs. An array takes a residual
  carrier or BPSK, and cannot change between the two while it runs.

  The track port gives the Doppler of a coherent link, in points like the Doppler Tracker's.

file_format: 1
