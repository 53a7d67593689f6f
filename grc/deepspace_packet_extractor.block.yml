id: deepspace_packet_extractor
label: Space Packet Extractor
category: '[Deep Space]/Coding'
flags: [python]

parameters:
- id: crc16
  label: Frames end with a CRC
  dtype: bool
  default: 'False'
- id: insert_zone_bytes
  label: Insert zone (bytes)
  dtype: int
  default: '0'
- id: ocf
  label: AOS control field
  dtype: bool
  default: 'False'

inputs:
- domain: message
  id: frames

outputs:
- domain: message
  id: packets
  optional: true

asserts:
- ${ insert_zone_bytes >= 0 }

templates:
  imports: from gnuradio import deepspace
  make: deepspace.packet_extractor(crc16=${crc16}, insert_zone_bytes=${insert_zone_bytes}, ocf=${ocf})

documentation: |-
  Takes whole Space Packets out of TM, AOS and USLP frames, by virtual channel, and leaves out idle
  ones. Each PDU has t, virtual_channel, apid, and the number of gaps in the frame counts so far.

  An AOS header does not say whether there is an insert zone or an operational control field.

file_format: 1
