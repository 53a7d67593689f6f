id: deepspace_channel_model
label: Channel Simulator
category: '[Deep Space]/Sources'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: noise
  label: Add noise
  dtype: bool
  default: 'True'
  hide: part
- id: rician_k_db
  label: Rician K (dB)
  dtype: raw
  default: 'None'
- id: fading_hz
  label: Fading spread (Hz)
  dtype: real
  default: '2'
  hide: part
- id: sun_angle_deg
  label: Angle from the Sun (deg)
  dtype: raw
  default: 'None'
  hide: part
- id: band
  label: Band
  dtype: enum
  default: "'X'"
  options: ["'S'", "'X'", "'Ka'"]
  option_labels: [S, X, Ka]
  hide: part
- id: echo
  label: Echo amplitude
  dtype: real
  default: '0'
- id: echo_delay_s
  label: Echo delay (s)
  dtype: real
  default: '190e-6'
  hide: part
- id: spin_hz
  label: Spin (Hz)
  category: Spacecraft
  dtype: real
  default: '0'
  hide: part
- id: spin_rad
  label: Swing in phase (rad)
  category: Spacecraft
  dtype: real
  default: '1'
  hide: part
- id: spin_db
  label: Swing in level (dB)
  category: Spacecraft
  dtype: real
  default: '1'
  hide: part
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Spacecraft
  dtype: real
  default: '0'
  hide: part
- id: wander_hz
  label: Walk in 1 s (Hz)
  category: Spacecraft
  dtype: real
  default: '0'
  hide: part
- id: spurs
  label: Spurs
  category: Receiver
  dtype: raw
  default: '[]'
- id: second_craft
  label: Second craft
  category: Receiver
  dtype: raw
  default: 'None'
  hide: part
- id: filter_width_hz
  label: Filter width (Hz)
  category: Receiver
  dtype: real
  default: '0'
  hide: part
- id: filter_centre_hz
  label: Filter centre (Hz)
  category: Receiver
  dtype: real
  default: '0'
  hide: part
- id: agc_step_db
  label: AGC step (dB)
  category: Receiver
  dtype: real
  default: '0'
  hide: part
- id: agc_period_s
  label: AGC period (s)
  category: Receiver
  dtype: real
  default: '7'
  hide: part
- id: dropout_s
  label: Dropout (s)
  category: Receiver
  dtype: real
  default: '0'
  hide: part
- id: dropout_period_s
  label: Dropout period (s)
  category: Receiver
  dtype: real
  default: '5'
  hide: part
- id: dropouts_unmarked
  label: Leave dropouts out
  category: Receiver
  dtype: bool
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.channel_model(
        sample_rate=${sample_rate},
        seed=${seed},
        noise=${noise},
        rician_k_db=${rician_k_db},
        fading_hz=${fading_hz},
        sun_angle_deg=${sun_angle_deg},
        band=${band},
        echo=${echo},
        echo_delay_s=${echo_delay_s},
        spin_hz=${spin_hz},
        spin_rad=${spin_rad},
        spin_db=${spin_db},
        linewidth_hz=${linewidth_hz},
        wander_hz=${wander_hz},
        spurs=${spurs},
        second_craft=${second_craft},
        filter_width_hz=${filter_width_hz},
        filter_centre_hz=${filter_centre_hz},
        agc_step_db=${agc_step_db},
        agc_period_s=${agc_period_s},
        dropout_s=${dropout_s},
        dropout_period_s=${dropout_period_s},
        dropouts_unmarked=${dropouts_unmarked},
    )

documentation: |-
  A real channel. Put it between a simulator whose noise is off and a receiver. It adds noise of
  unit power, so the simulator's level still holds.

  Rician K and the angle from the Sun are None for no fading. A filter width, AGC step or dropout
  of 0 leaves that fault out.

  Spurs is a list such as [(1200, 40), (-300, 30, 5), (2500, 35, 0, 2)]. Each has a frequency in Hz
  and a level in dB-Hz, then perhaps a drift in Hz/s and a keying period in seconds.

  Second craft is a link, its Es/N0 in dB and its frequency in Hz, such as ("by70-1", 3, -20e3).

file_format: 1
