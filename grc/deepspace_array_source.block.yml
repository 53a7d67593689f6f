id: deepspace_array_source
label: Array Simulator
category: '[Deep Space]/Sources'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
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
  label: Link file
  dtype: file_open
  default: ''
  hide: ${ 'all' if link != "''" else 'none' }
- id: shares
  label: Shares of Es/N0
  dtype: real_vector
  default: '[1, 1, 1, 1]'
- id: antenna
  label: Only antenna
  dtype: raw
  default: None
  hide: part
- id: esn0_db
  label: Es/N0 (dB)
  dtype: real
  default: '3'
- id: duration_s
  label: Duration (s)
  dtype: real
  default: '3600'
  hide: part
- id: freq_hz
  label: Carrier offset (Hz)
  dtype: real
  default: '1000'
  hide: part
- id: rate_hz_s
  label: Drift (Hz/s)
  dtype: real
  default: '0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(shares) if antenna is None else 1 }

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= len(shares) <= 16 }
- ${ duration_s > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.array_source(
        sample_rate=${sample_rate},
        shares=${shares},
        antenna=${antenna},
        esn0_db=${esn0_db},
        duration_s=${duration_s},
        freq_hz=${freq_hz},
        rate_hz_s=${rate_hz_s},
        seed=${seed},
        link=${link} or ${link_file},
    )
  callbacks:
  - set_esn0_db(${esn0_db})

documentation: |-
  One transmission at several antennas, each with its own noise, gain, delay, frequency offset
  and wandering phase. Es/N0 is that of all together, and can be changed while it runs.

file_format: 1
