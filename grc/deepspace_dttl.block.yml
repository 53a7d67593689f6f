id: deepspace_dttl
label: DTTL Symbol Sync
category: '[Deep Space]/Loops'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: samp_rate
- id: symbol_rate
  label: Symbol rate (Bd)
  dtype: real
  default: '16384'
- id: bi_phase
  label: Pulse
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [NRZ, bi-phase]
- id: window
  label: Window (symbols)
  dtype: real
  default: '1'
  hide: part
- id: order
  label: Order
  dtype: enum
  default: '2'
  options: ['2', '1']
  option_labels: ['2', '1']
  hide: part
- id: loop_bandwidth_hz
  label: Loop bandwidth (Hz)
  dtype: real
  default: '0'
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'False'
  hide: part
- id: remove_tones
  label: Remove tones
  dtype: bool
  default: 'False'
  hide: part
- id: randomized
  label: Data are randomised
  dtype: bool
  default: 'True'
  hide: ${ 'part' if remove_tones or remove_dc else 'all' }
- id: k_sw
  label: K_SW
  dtype: real
  default: '0'
- id: agc_halvings
  label: AGC halvings
  dtype: bool
  default: 'True'
  hide: ${ 'part' if k_sw else 'all' }
- id: nco_offset_ppm
  label: NCO offset (ppm)
  dtype: real
  default: '3.754'
  hide: ${ 'part' if k_sw else 'all' }
- id: tcxo_offset_ppm
  label: TCXO offset (ppm)
  dtype: real
  default: '1'
  hide: ${ 'part' if k_sw else 'all' }
- id: esn0_db
  label: Es/N0 at the AGC (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if k_sw else 'all' }

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: float
  label: symbols
- domain: stream
  dtype: float
  label: error
  optional: true
- domain: stream
  dtype: float
  label: lead
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ sample_rate > 0 }
- ${ 0 < symbol_rate <= sample_rate / 2 }
- ${ 0 < window <= 1 }
- ${ 0 <= k_sw <= 16 }
- ${ loop_bandwidth_hz >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: |-
    deepspace.dttl(
        sample_rate=${sample_rate},
        symbol_rate=${symbol_rate},
        bi_phase=${bi_phase},
        window=${window},
        order=${order},
        loop_bandwidth_hz=${loop_bandwidth_hz},
        remove_dc=${remove_dc},
        remove_tones=${remove_tones},
        randomized=${randomized},
        k_sw=${k_sw},
        agc_halvings=${agc_halvings},
        nco_offset_ppm=${nco_offset_ppm},
        tcxo_offset_ppm=${tcxo_offset_ppm},
        esn0_db=${esn0_db},
    )
  callbacks:
  - set_loop_bandwidth_hz(${loop_bandwidth_hz})
  - set_k_sw(${k_sw})
  - set_esn0_db(${esn0_db})

documentation: |-
  The data transition tracking loop. It gives soft symbols, with a slip tag at each slip. The
  optional outputs are the timing detector and how far its clock leads the nominal one, in
  symbols.

  Remove tones takes hum and whistles out of audio. Unless the data are randomised, it leaves the
  lines that a repeated byte could make, and Remove DC leaves the data's own mean.

  With K_SW at 0, the loop is set by its one-sided noise bandwidth, or picks one if that is 0
  too. With K_SW above 0 it is the Huygens hardware's first-order loop, which flew with 2**-6.
  That AGC's Es/N0 comes from the Carrier PLL's tags unless it is given.

file_format: 1
