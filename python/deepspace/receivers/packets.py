"""The packet extractor as a block."""

from __future__ import annotations

from typing import Any

import pmt
from gnuradio import gr

from ..packets import PacketExtractor


class packet_extractor(gr.basic_block):
    """Transfer frames in as PDUs on "frames"; whole Space Packets out as PDUs on "packets".

    TM, AOS and USLP are told apart by their headers. `crc16` says that frames end with a CRC.
    `insert_zone_bytes` and `ocf` are what an AOS header does not say. A packet's metadata has `t`
    (in seconds, of the frame in which it ends), `virtual_channel`, `apid`, and `gaps`, which counts
    the breaks in the frame counts so far. With `crc16`, frames that are not `checked` are left out.

    `secondary_header_bytes` overrules the length that a TM secondary header gives, and
    `packet_version` is that of the Space Packets: by default 0 or 4.
    """

    def __init__(
        self,
        crc16: bool = False,
        insert_zone_bytes: int = 0,
        ocf: bool = False,
        secondary_header_bytes: int | None = None,
        packet_version: int | None = None,
    ) -> None:
        super().__init__("packet_extractor", None, None)
        self.extractor = PacketExtractor(
            crc16, insert_zone_bytes, ocf, secondary_header_bytes, packet_version
        )
        self._crc16 = crc16
        self._port = pmt.intern("packets")
        self.message_port_register_in(pmt.intern("frames"))
        self.message_port_register_out(self._port)
        self.set_msg_handler(pmt.intern("frames"), self._take)

    def _take(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            return self.logger.warn("a message that is no PDU of bytes was left out")
        facts = pmt.to_python(pmt.car(message))
        facts = facts if isinstance(facts, dict) else {}
        if facts.get("partial") or (self._crc16 and not facts.get("checked", True)):
            return
        frame = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        for packet in self.extractor.add(frame, facts.get("t", 0.0)):
            about = {key: getattr(packet, key) for key in ("t", "virtual_channel", "apid")}
            data = pmt.init_u8vector(len(packet.data), list(packet.data))
            self.message_port_pub(
                self._port, pmt.cons(pmt.to_pmt({**about, "gaps": self.extractor.gaps}), data)
            )
