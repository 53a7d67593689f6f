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
  options: ['''huygens''', '''aditya-l1''', '''by70-1''', '''emm''', '''equuleus''', '''escapade''', '''euclid''',
    '''europa-clipper''', '''huygens-flight''', '''jwst''', '''kplo''', '''lucy''', '''mars2020''', '''mars2020-safe''',
    '''noaa-poes''', '''psyche''', '''queqiao2''', '''solar-orbiter''', '''stereo-a''', '''tianwen1''',
    '''tianwen2''', '''voyager1''', '''''']
  option_labels: [huygens, aditya-l1, by70-1, emm, equuleus, escapade, euclid, europa-clipper, huygens-flight,
    jwst, kplo, lucy, mars2020, mars2020-safe, noaa-poes, psyche, queqiao2, solar-orbiter, stereo-a, tianwen1,
    tianwen2, voyager1, from a file]
- id: link_file
  label: Link file
  dtype: file_open
  default: ''
  hide: ${ 'all' if link != "''" else 'none' }
- id: combine
  label: Scheme
  dtype: enum
  default: '''auto'''
  options: ['''auto''', '''linear''', '''aligned''']
  option_labels: [auto, linear, aligned]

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
    )

documentation: |-
  The receiver of `gr_deepspace decode A B C`: it aligns the antennas, combines them and
  decodes. The output is the combined signal, as one better antenna would have received it;
  send it to a Null Sink if it is not wanted.

file_format: 1
