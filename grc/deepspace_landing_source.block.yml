id: deepspace_landing_source
label: Landing Simulator
category: '[Deep Space]/Sources'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: profile
  label: Profile
  dtype: enum
  default: '''landing'''
  options: ['''landing''', '''cruise''', '''entry''', '''parachute''', '''bridle''', '''landed''', '''periodic''']
  option_labels: [landing, cruise, entry, parachute, bridle, landed, periodic]
- id: total_dbhz
  label: Total level (dB-Hz)
  dtype: real
  default: '22'
- id: length_s
  label: Duration (s)
  dtype: raw
  default: None
  hide: part
- id: blackout_s
  label: Blackout (s)
  dtype: real
  default: '0'
  hide: part
- id: doppler_file
  label: Doppler table (CSV)
  dtype: file_open
  default: ''
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: base_hz
  label: Lowest tone (Hz)
  dtype: real
  default: '2000'
  hide: part
- id: spacing_hz
  label: Tone spacing (Hz)
  dtype: real
  default: '100'
  hide: part
- id: count
  label: Tones
  dtype: int
  default: '256'
  hide: part
- id: duration_s
  label: Tone duration (s)
  dtype: real
  default: '10'
- id: mod_index_deg
  label: Modulation index (deg)
  dtype: real
  default: '48'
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
- ${ blackout_s >= 0 }
- ${ 2 <= count <= 4096 }
- ${ 1 <= duration_s <= 120 }
- ${ 1 <= mod_index_deg <= 89 }
- ${ base_hz + (count - 1) * spacing_hz < sample_rate / 2 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.landing_source(
        sample_rate=${sample_rate},
        profile=${profile},
        total_dbhz=${total_dbhz},
        blackout_s=${blackout_s},
        doppler_file=${doppler_file},
        seed=${seed},
        noise=${noise},
        duration_s=${length_s},
        plan=deepspace.tone_plan(base_hz=${base_hz}, spacing_hz=${spacing_hz}, count=${count}, duration_s=${duration_s}, mod_index_deg=${mod_index_deg}),
    )

documentation: |-
  A lander's carrier and random tones, in noise of unit power. A Doppler table of time and
  frequency replaces the profile. A duration of None is the profile's own.
  Turn the noise off in front of a Channel Simulator, which adds its own.

file_format: 1
