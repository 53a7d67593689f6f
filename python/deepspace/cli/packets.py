"""Where `decode --packets` sends its packets, and what it says of them."""

from __future__ import annotations

from ..links import Link, link_text
from ..packet_layout import LayoutFinder, Packets
from ..packets import Packet
from ..receivers.running import Row
from .output import Output

PACKET_FILES = ("packets.csv", "packets.bin", "encapsulation_packets.csv")


class PacketReport:
    def __init__(self, output: Output) -> None:
        self._output = output
        self._table = output.table("packets", ("t", "virtual_channel", "apid", "hex"))
        self._encapsulated = output.table(
            "encapsulation_packets", ("t", "virtual_channel", "protocol", "hex")
        )
        self._binary = output.folder.open("packets.bin", "wb") if output.folder else None
        self._finders: dict[tuple[object, ...], LayoutFinder] = {}

    def add(self, row: Row, data: bytes, link: Link) -> None:
        """Each signal has its own packets, and a blind link may change its layout."""
        key = row.get("signal"), link.frame_bytes, link.crc16, link.insert_zone_bytes, link.ocf
        if key not in self._finders:
            self._finders[key] = LayoutFinder(link)
        self._write(self._finders[key].add(data, row["t"]))

    def _write(self, packets: Packets) -> None:
        for packet in packets:
            table = self._table if isinstance(packet, Packet) else self._encapsulated
            table.add({**vars(packet), "hex": packet.data.hex()})
            if self._binary and table is self._table:
                self._binary.write(packet.data)
                self._binary.flush()

    def finish(self) -> None:
        output, finders = self._output, self._finders.values()
        for finder in finders:
            self._write(finder.finish())
            if finder.layout:
                found = ", ".join(link_text(finder.layout).splitlines())
                output.note(f"the link does not give the frames' layout; the packets fit {found}")
        gaps = sum(finder.extractor.gaps for finder in finders)
        damaged = sum(finder.extractor.damaged for finder in finders)
        output.say(
            f"{len(self._table)} packets, {damaged} damaged; {gaps} gaps in the frame counts"
        )
        if count := len(self._encapsulated):
            output.say(f"{count} Encapsulation Packets")
        output.document.update(packet_gaps=gaps, damaged_packets=damaged)
