id: deepspace_receiver_panel
label: Receiver Panel
category: '[Deep Space]/Receivers'
flags: [python, need_qt_gui]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: receiver
  label: Receiver
  dtype: enum
  default: "'telemetry'"
  options: ["'telemetry'", "'autonomous'", "'array'", "'doppler'", "'edl'"]
  option_labels: [Telemetry, Autonomous, Array, Doppler Tracker, EDL]
  option_attributes:
    no_frames: [false, false, false, true, true]
- id: spectra
  label: Spectra
  dtype: int
  default: '1'
  hide: part
- id: constellation
  label: Constellation
  dtype: enum
  default: "'binary'"
  options: ["'binary'", "'quadrature'", "'none'"]
  option_labels: [binary, quadrature, none]
  hide: ${ 'all' if receiver.no_frames else 'part' }
- id: centre_hz
  label: Sky frequency (Hz)
  dtype: real
  default: '0'
  hide: part
- id: history_s
  label: History (s)
  dtype: real
  default: '60'
  hide: part
- id: refresh_s
  label: Refresh (s)
  dtype: real
  default: '0.2'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex
  label: samples
  multiplicity: ${spectra}
- domain: stream
  dtype: float
  label: soft
  hide: ${ receiver.no_frames or 'none' in constellation }
- domain: message
  id: frames
  optional: true
  hide: ${ receiver.no_frames }
- domain: message
  id: antennas
  optional: true
  hide: ${ 'array' not in receiver }
- domain: message
  id: carrier
  optional: true
  hide: ${ receiver.no_frames }
- domain: message
  id: symbols
  optional: true
  hide: ${ receiver.no_frames }
- domain: message
  id: subcarrier
  optional: true
  hide: ${ receiver.no_frames }
- domain: message
  id: constellation
  optional: true
  hide: ${ receiver.no_frames or 'autonomous' in receiver }
- domain: message
  id: link
  optional: true
  hide: ${ 'autonomous' not in receiver }
- domain: message
  id: track
  optional: true
  hide: ${ not receiver.no_frames }
- domain: message
  id: tones
  optional: true
  hide: ${ 'edl' not in receiver }
- domain: message
  id: status
  optional: true
  hide: ${ not receiver.no_frames }
- domain: message
  id: provisional
  optional: true
  hide: ${ 'edl' not in receiver }

asserts:
- ${ sample_rate > 0 and history_s > 0 and refresh_s > 0 }
- ${ 1 <= spectra <= 17 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.receiver_panel(
        sample_rate=${sample_rate},
        receiver=${receiver},
        spectra=${spectra},
        constellation=${"'none'" if receiver.no_frames == 'True' else constellation},
        centre_hz=${centre_hz},
        history_s=${history_s},
        refresh_s=${refresh_s},
    )
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - set_centre_hz(${centre_hz})

documentation: |-
  Shows a pass: spectrum and waterfall with the carrier marked, lock lamps, levels and Doppler
  against time, soft symbols, frame counts, tones, and each antenna's weight and phase.

  Give it the samples that the receiver gets, and join the message ports of the same names; any of
  those may be left out. For the constellation, turn on the receiver's symbol output; a binary
  link is drawn in I and Q if the constellation port is joined too.

  Further spectra are drawn behind the first, each in dB over its own noise floor. With the sky
  frequency of 0 Hz, the carrier's is shown too. The mouse wheel zooms the spectrum.

file_format: 1
