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
  options: ['''huygens''', '''aditya-l1''', '''astrocast''', '''by70-1''', '''emm''', '''equuleus''',
    '''escapade''', '''euclid''', '''europa-clipper''', '''huygens-flight''', '''jwst''', '''kplo''',
    '''lucy''', '''mars2020''', '''mars2020-safe''', '''noaa-poes''', '''psyche''', '''queqiao2''', '''solar-orbiter''',
    '''stereo-a''', '''tianwen1''', '''tianwen2''', '''trisat''', '''voyager1''', '''''']
  option_labels: [huygens, aditya-l1, astrocast, by70-1, emm, equuleus, escapade, euclid, europa-clipper,
    huygens-flight, jwst, kplo, lucy, mars2020, mars2020-safe, noaa-poes, psyche, queqiao2, solar-orbiter,
    stereo-a, tianwen1, tianwen2, trisat, voyager1, from a file]
- id: link_file
  label: Link file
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

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: float
  label: soft
  hide: ${ not monitor }
- domain: message
  id: frames
  optional: true
- domain: message
  id: carrier
  optional: true
- domain: message
  id: symbols
  optional: true

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.telemetry_receiver(
        sample_rate=${sample_rate},
        min_freq_hz=${min_freq_hz},
        max_freq_hz=${max_freq_hz},
        monitor=${monitor},
        link=${link} or ${link_file},
    )

documentation: |-
  The receiver of `gr_deepspace decode`. It finds the carrier, picks its own loop bandwidths,
  and gives frames as PDUs. The other two ports report on the loops.

file_format: 1
