id: deepspace_telemetry_receiver
label: Telemetry Receiver
category: '[Deep Space]/Receivers'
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
    "'tianwen1-qpsk-220'", "'tianwen2'", "'tianwen2-low'", "'trisat'", "'voyager1'", "''", "None"]
  option_labels: [huygens, aditya-l1, astrocast, bepicolombo, blue-ghost, by70-1, chandrayaan3,
    chandrayaan3-2000, chandrayaan3-4000, chandrayaan3-8000, change5, change5-2048, change5-512,
    change5-lander, dart, dscovr, dscovr-high, dslwp-b, dslwp-b-500, emm, equuleus, escapade,
    escapade-high, euclid, euclid-high, europa-clipper, hakuto-r, hera, hera-high, huygens-flight,
    im1, im1-bpsk, integral, juice, jwst, jwst-high, kplo, lucy, lucy-high, lunar-flashlight,
    mars2020, mars2020-safe, meteor-m-n2, meteor-m-n2-x, noaa-poes, orion, orion-residual,
    osiris-rex, peregrine, psyche, psyche-high, queqiao2, queqiao2-bpsk, queqiao2-oqpsk, slim,
    solar-orbiter, solar-orbiter-quarter, stereo-a, stereo-a-bpsk, stereo-a-high, tgo, tianwen1,
    tianwen1-qpsk, tianwen1-qpsk-220, tianwen2, tianwen2-low, trisat, voyager1, from a file,
    typed in]
- id: link_file
  label: Link file or name
  dtype: file_open
  default: ''
  hide: ${ 'all' if link != "''" else 'none' }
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
- id: monitor
  label: Symbol output
  dtype: bool
  default: 'False'
  hide: part
- id: modulation
  label: Modulation
  dtype: enum
  default: "'pcm/psk/pm'"
  options: ["'pcm/psk/pm'", "'pcm/pm/nrz'", "'pcm/pm/bi-phase'", "'bpsk'", "'baseband'", "'qpsk'",
    "'oqpsk'", "'gmsk'", "'fsk'"]
  option_labels: [pcm/psk/pm, pcm/pm/nrz, pcm/pm/bi-phase, bpsk, baseband, qpsk, oqpsk, gmsk, fsk]
  hide: ${ 'none' if link == 'None' else 'all' }
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
  hide: ${ 'none' if link == 'None' else 'all' }
- id: subcarrier_hz
  label: Subcarrier (Hz)
  dtype: real
  default: '131072'
  hide: ${ 'none' if link == 'None' and 'psk/pm' in modulation else 'all' }
- id: frame_bytes
  label: Frame (bytes)
  dtype: int
  default: '223'
  hide: ${ 'none' if link == 'None' else 'all' }
- id: code
  label: Code
  dtype: enum
  default: classic
  options: [classic, turbo 1/2, turbo 1/3, turbo 1/4, turbo 1/6, ldpc 1/2, ldpc 2/3, ldpc 4/5, ldpc 7/8]
  option_labels: [convolutional and Reed-Solomon, turbo 1/2, turbo 1/3, turbo 1/4, turbo 1/6,
    LDPC 1/2, LDPC 2/3, LDPC 4/5, LDPC 7/8]
  hide: ${ 'none' if link == 'None' else 'all' }
- id: convolutional
  label: Convolutional
  dtype: enum
  default: "'ccsds'"
  options: ["'ccsds'", "'nasa-dsn'", "'ccsds-uninverted'", "'nasa-dsn-uninverted'", "'none'"]
  option_labels: [ccsds, nasa-dsn, ccsds-uninverted, nasa-dsn-uninverted, none]
  hide: ${ 'none' if link == 'None' and code == 'classic' else 'all' }
- id: rs_depth
  label: Reed-Solomon depth
  dtype: int
  default: '1'
  hide: ${ 'none' if link == 'None' and code == 'classic' else 'all' }
- id: rs_basis
  label: Basis
  dtype: enum
  default: "'dual'"
  options: ["'dual'", "'conventional'"]
  option_labels: [dual, conventional]
  hide: ${ 'part' if link == 'None' and code == 'classic' and rs_depth else 'all' }
- id: randomizer
  label: Randomiser
  dtype: bool
  default: 'True'
  hide: ${ 'part' if link == 'None' else 'all' }
- id: crc16
  label: CRC-16
  dtype: bool
  default: 'False'
  hide: ${ 'part' if link == 'None' else 'all' }
- id: more_keys
  label: Other link keys
  dtype: raw
  default: '{}'
  hide: ${ 'part' if link == 'None' else 'all' }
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
- id: k_sw
  label: K_SW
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

outputs:
- domain: stream
  dtype: float
  label: soft
  optional: ${ meters }
  hide: ${ not (monitor or meters) }
- domain: message
  id: frames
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
- ${ symbol_rate > 0 and frame_bytes >= 3 and 0 <= rs_depth <= 8 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.telemetry_receiver(
        ${sample_rate},
    % if link == 'None':
        {
            'modulation': ${modulation},
            'symbol_rate': ${symbol_rate},
            'subcarrier_hz': ${subcarrier_hz if 'psk/pm' in modulation else 0},
            'frame_bytes': ${frame_bytes},
    % if code == 'classic':
            'convolutional': ${convolutional},
            'reed_solomon': {'depth': ${rs_depth}, 'basis': ${rs_basis}} if ${rs_depth} else None,
    % else:
            '${code.split()[0]}': '${code.split()[1]}',
    % endif
            'randomizer': ${randomizer},
            'crc16': ${crc16},
            **${more_keys},
        },
    % else:
        ${link} or ${link_file},
    % endif
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        monitor=${monitor},
        carrier_bandwidth_hz=${carrier_bandwidth_hz},
        costas_bandwidth_hz=${costas_bandwidth_hz},
        symbol_bandwidth_hz=${symbol_bandwidth_hz},
        k_sw=${k_sw},
        meters=${meters},
        interval_s=${interval_s},
    )
  callbacks:
  - |-
    try_to(
        'set_link',
    % if link == 'None':
        {
            'modulation': ${modulation},
            'symbol_rate': ${symbol_rate},
            'subcarrier_hz': ${subcarrier_hz if 'psk/pm' in modulation else 0},
            'frame_bytes': ${frame_bytes},
    % if code == 'classic':
            'convolutional': ${convolutional},
            'reed_solomon': {'depth': ${rs_depth}, 'basis': ${rs_basis}} if ${rs_depth} else None,
    % else:
            '${code.split()[0]}': '${code.split()[1]}',
    % endif
            'randomizer': ${randomizer},
            'crc16': ${crc16},
            **${more_keys},
        },
    % else:
        ${link} or ${link_file},
    % endif
    )
  - try_to('set_frequency_limits', ${min_freq_hz}, ${max_freq_hz})
  - search_again() if ${search} else None
  - try_to('set_bandwidth_hz', 'carrier', ${carrier_bandwidth_hz})
  - try_to('set_bandwidth_hz', 'costas', ${costas_bandwidth_hz})
  - try_to('set_bandwidth_hz', 'symbol', ${symbol_bandwidth_hz})
  - try_to('set_k_sw', ${k_sw})

documentation: |-
  The receiver of `gr_deepspace decode`. It finds the carrier, picks its own loop bandwidths,
  and gives frames as PDUs. The other message ports report on the loops, for the Receiver Panel.

  With Link at "typed in", no file is needed. A depth of 0 means no Reed-Solomon. Other link keys
  takes any key of a link file, such as {'puncturing': '3/4', 'differential': True}.

  These follow variables while it runs: the link (a typed value, or a name in Link file), the
  frequency limits, the loop bandwidths, and Search again, which is meant for a push button. A
  bandwidth of None is the link's, and 0 picks one from the signal.

  The meter outputs run at the symbol rate: the soft symbols, the carrier's frequency in Hz, Es/N0
  in dB, and 1 while the symbols are locked. K_SW above 0 is the Huygens hardware's symbol loop.

  The track port gives the Doppler of a coherent link, in points like the Doppler Tracker's.

file_format: 1
