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
- id: secondary_header_bytes
  label: TM secondary header (bytes)
  dtype: raw
  default: None
  hide: part
- id: packet_version
  label: Packet version
  dtype: raw
  default: None
  hide: part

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
  make: deepspace.packet_extractor(crc16=${crc16}, insert_zone_bytes=${insert_zone_bytes}, ocf=${ocf},
    secondary_header_bytes=${secondary_header_bytes}, packet_version=${packet_version})

documentation: |-
  Takes whole Space Packets out of TM, AOS and USLP frames, by virtual channel, and leaves out idle
  ones. Each PDU has t, virtual_channel, apid, and the number of gaps in the frame counts so far.

  An AOS header does not say whether there is an insert zone or an operational control field.
  With None, a TM secondary header has the length that it states, and packets have version 0 or 4.

file_format: 1
