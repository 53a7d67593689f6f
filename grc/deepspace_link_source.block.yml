id: deepspace_link_source
label: Telemetry Simulator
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
  options: ["'huygens'", "'aditya-l1'", "'astrocast'", "'bepicolombo'", "'blue-ghost'", "'by70-1'",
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
    "'tianwen1-qpsk-220'", "'tianwen2'", "'tianwen2-low'", "'trisat'", "'voyager1'", "''"]
  option_labels: [huygens, aditya-l1, astrocast, bepicolombo, blue-ghost, by70-1, chandrayaan3,
    chandrayaan3-2000, chandrayaan3-4000, chandrayaan3-8000, change5, change5-2048, change5-512,
    change5-lander, dart, dscovr, dscovr-high, dslwp-b, dslwp-b-500, emm, equuleus, escapade,
    escapade-high, euclid, euclid-high, europa-clipper, hakuto-r, hera, hera-high, huygens-flight,
    im1, im1-bpsk, integral, juice, jwst, jwst-high, kplo, lucy, lucy-high, lunar-flashlight,
    mars2020, mars2020-safe, meteor-m-n2, meteor-m-n2-x, noaa-poes, orion, orion-residual,
    osiris-rex, peregrine, psyche, psyche-high, queqiao2, queqiao2-bpsk, queqiao2-oqpsk, slim,
    solar-orbiter, solar-orbiter-quarter, stereo-a, stereo-a-bpsk, stereo-a-high, tgo, tianwen1,
    tianwen1-qpsk, tianwen1-qpsk-220, tianwen2, tianwen2-low, trisat, voyager1, from a file]
- id: link_file
  label: Link file
  dtype: file_open
  default: ''
  hide: ${ 'all' if link != "''" else 'none' }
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
- id: clock_ppm
  label: Clock offset (ppm)
  dtype: real
  default: '0'
- id: fading_db
  label: Pendulum fading (dB)
  dtype: real
  default: '0'
  hide: part
- id: adc_bits
  label: ADC bits
  dtype: int
  default: '0'
  hide: part
- id: noise
  label: Add noise
  dtype: bool
  default: 'True'
  hide: part

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }
- ${ duration_s > 0 }
- ${ 0 <= adc_bits <= 16 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.link_source(
        sample_rate=${sample_rate},
        esn0_db=${esn0_db},
        duration_s=${duration_s},
        freq_hz=${freq_hz},
        rate_hz_s=${rate_hz_s},
        seed=${seed},
        noise=${noise},
        clock_ppm=${clock_ppm},
        fading_db=${fading_db},
        adc_bits=${adc_bits},
        link=${link} or ${link_file},
    )
  callbacks:
  - set_esn0_db(${esn0_db})
  - set_clock_ppm(${clock_ppm})

documentation: |-
  Ten random frames, repeated, in noise of unit power. Es/N0 and the clock offset can be
  changed while it runs; a new Es/N0 ends the fading. 0 ADC bits means floating point.
  Turn the noise off in front of a Channel Simulator, which adds its own.

file_format: 1
