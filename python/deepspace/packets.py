"""Space Packets (CCSDS 133.0) and Encapsulation Packets (133.1) out of TM, AOS and USLP frames."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

HEADER_BYTES = 6
IDLE_APID, IDLE_CHANNEL = 2047, 63
LONGEST_PACKET = 1 << 20  # bytes; an Encapsulation Packet may claim 4 GB
MOST_CHANNELS = 1024  # that are followed; damaged headers must not use up memory
_NONE_BEGINS, _ONLY_IDLE = 2047, 2046
_TM, _AOS, _USLP = 0, 1, 3  # the first two bits
_ENCAPSULATION, _IDLE_PROTOCOL = 7, 0  # its version number, and the protocol of its fill
_USUAL_VERSIONS = (0, 4)  # of Space Packets: the standard's, and that of ESA's older missions
_RECALLED_FRAMES = 16  # of each channel, among which a repeat is known
_SPANNING, _WHOLE = 0, 7  # USLP's construction rules for packets


@dataclass(frozen=True)
class Packet:
    t: float  # of the frame in which it ends
    virtual_channel: int
    apid: int
    data: bytes


@dataclass(frozen=True)
class EncapsulationPacket:
    t: float
    virtual_channel: int
    protocol: int
    data: bytes  # with its header


@dataclass(frozen=True)
class _Zone:
    """A frame's packet area. `pointer` is None if no packet begins in it."""

    channel: tuple[int, ...]  # version, spacecraft, virtual channel
    count: int
    modulus: int
    pointer: int | None
    data: bytes
    access_point: int = 0


@dataclass
class _Channel:
    count: int
    unfinished: dict[int, bytes] = field(default_factory=dict)  # by USLP's access point
    recent: deque[int] = field(default_factory=lambda: deque(maxlen=_RECALLED_FRAMES))  # hashes


def _bits(frame: bytes, first: int, count: int) -> int:
    end = -(-(first + count) // 8)
    return int.from_bytes(frame[:end].ljust(end, b"\0"), "big") >> (8 * end - first - count) & (
        (1 << count) - 1
    )


def _pointed(
    channel: tuple[int, ...], count: int, modulus: int, pointer: int, data: bytes
) -> _Zone:
    begins = pointer not in (_NONE_BEGINS, _ONLY_IDLE)
    return _Zone(
        channel, count, modulus, pointer if begins else None, b"" if pointer == _ONLY_IDLE else data
    )


class PacketExtractor:
    """Give it frames in order, with `add`. Each virtual channel is put together apart.

    `crc16` says that frames end with a CRC. `insert_zone_bytes` and `ocf` (an operational control
    field) are what an AOS header does not say. `secondary_header_bytes` overrules the length that a
    TM secondary header gives. `packet_version` is that of the Space Packets: by default 0 or 4.

    `gaps` counts breaks in a channel's frame count, and `damaged` the packets that were dropped for
    a version, length or pointer that cannot be right. `fits` counts those that ended just where a
    pointer or the frame's end said that they would.
    """

    def __init__(
        self,
        crc16: bool = False,
        insert_zone_bytes: int = 0,
        ocf: bool = False,
        secondary_header_bytes: int | None = None,
        packet_version: int | None = None,
    ) -> None:
        if not 0 <= insert_zone_bytes <= 65535:
            raise ValueError(f"insert_zone_bytes must be from 0 to 65535, not {insert_zone_bytes}")
        if not 0 <= (secondary_header_bytes or 0) <= 64:
            raise ValueError(f"secondary_header_bytes must be up to 64: {secondary_header_bytes}")
        if not 0 <= (packet_version or 0) < _ENCAPSULATION:
            raise ValueError(f"packet_version must be from 0 to 6, not {packet_version}")
        self._trailer, self._insert, self._ocf = 2 * crc16, insert_zone_bytes, ocf
        self._secondary = secondary_header_bytes
        self._versions = _USUAL_VERSIONS if packet_version is None else (packet_version,)
        self._channels: dict[tuple[int, ...], _Channel] = {}
        self.gaps = self.damaged = self.fits = 0

    def _length(self, start: bytes) -> int | None:
        """Of the packet that begins so: more than `start` if its header is not all there yet, and
        None if no packet can."""
        version = start[0] >> 5
        if version != _ENCAPSULATION:
            length = int.from_bytes(start[4:6], "big") + HEADER_BYTES + 1
            return length if version in self._versions else None
        header = 1 << (start[0] & 3)  # bytes, of which the second half is the length
        if header == 1:
            return 1 if _bits(start, 3, 3) == _IDLE_PROTOCOL else None
        if len(start) < header:
            return header
        length = int.from_bytes(start[header // 2 : header], "big")
        return length if header <= length <= LONGEST_PACKET else None

    def _area(self, frame: bytes, first: int, ocf: int) -> bytes:
        return frame[first : max(len(frame) - self._trailer - 4 * ocf, 0)]

    def _tm(self, frame: bytes) -> _Zone | None:
        stated = _bits(frame, 50, 6) + 1 if self._secondary is None else self._secondary
        secondary = stated if _bits(frame, 32, 1) else 0
        channel = _TM, _bits(frame, 2, 10), _bits(frame, 12, 3)
        data = self._area(frame, 6 + secondary, _bits(frame, 15, 1))
        holds_packets = not _bits(frame, 33, 1)
        return (
            _pointed(channel, frame[3], 256, _bits(frame, 37, 11), data) if holds_packets else None
        )

    def _aos(self, frame: bytes) -> _Zone | None:
        channel, first = (_AOS, _bits(frame, 2, 8), _bits(frame, 10, 6)), 6 + self._insert
        pointer, data = _bits(frame[first:], 5, 11), self._area(frame, first + 2, self._ocf)
        return _pointed(channel, _bits(frame, 16, 24), 1 << 24, pointer, data)

    def _uslp(self, frame: bytes) -> _Zone | None:
        channel, counter = (_USLP, _bits(frame, 4, 16), _bits(frame, 21, 6)), _bits(frame, 53, 3)
        first = 7 + counter + self._insert
        rule, protocol = _bits(frame[first:], 0, 3), _bits(frame[first:], 3, 5)
        truncated = _bits(frame, 31, 1)
        if _bits(frame, 0, 4) != 0b1100 or truncated or protocol or rule not in (_SPANNING, _WHOLE):
            return None
        pointer = _bits(frame[first:], 8, 16) if rule == _SPANNING else 0
        stated = frame[: _bits(frame, 32, 16) + 1]
        data = self._area(stated, first + (3 if rule == _SPANNING else 1), _bits(frame, 52, 1))
        count, begins = _bits(frame, 56, 8 * counter), pointer != 0xFFFF
        return _Zone(
            channel, count, 256**counter, pointer if begins else None, data, _bits(frame, 27, 4)
        )

    def _channel(self, zone: _Zone) -> _Channel | None:
        """None for a frame that has come before."""
        channel = self._channels.pop(zone.channel, None) or _Channel(zone.count - 1)
        self._channels[zone.channel] = channel
        if len(self._channels) > MOST_CHANNELS:
            del self._channels[next(iter(self._channels))]
        # A frame that is sent again may have a new master count, and so a new CRC.
        mark = hash((zone.count, zone.pointer, zone.data))
        if (zone.count - channel.count) % zone.modulus != 1 % zone.modulus:
            if mark in channel.recent:
                return None
            self.gaps += 1
            channel.unfinished.clear()
        channel.count = zone.count
        channel.recent.append(mark)
        return channel

    def _whole_packets(self, zone: _Zone, unfinished: dict[int, bytes]) -> list[bytes]:
        held, whole = unfinished.pop(zone.access_point, b""), []
        if zone.pointer is not None and zone.pointer >= len(zone.data):
            self.damaged += 1
            return []
        if held:
            held += zone.data[: zone.pointer]
            length = self._length(held) or 0
            if length == len(held):
                whole.append(held)
                self.fits += 1
            elif length > len(held) and zone.pointer is None:
                unfinished[zone.access_point] = held
            else:
                self.damaged += 1
        rest = zone.data[zone.pointer :] if zone.pointer is not None else b""
        while rest and (size := self._length(rest)) and size <= len(rest):
            whole.append(rest[:size])
            rest = rest[size:]
            self.fits += not rest and any(whole[-1])  # zeros fit anywhere
        if rest and self._length(rest):
            unfinished[zone.access_point] = rest
        elif rest:
            self.damaged += 1
        return whole

    def add_any(self, frame: bytes, t: float = 0.0) -> list[Packet | EncapsulationPacket]:
        """The whole packets of both kinds that end in this frame, idle ones left out."""
        readers = {_TM: self._tm, _AOS: self._aos, _USLP: self._uslp}
        reader = readers.get(frame[0] >> 6) if len(frame) > HEADER_BYTES else None
        zone = reader(frame) if reader else None
        if not zone or zone.channel[2] == IDLE_CHANNEL or not (channel := self._channel(zone)):
            return []
        packets: list[Packet | EncapsulationPacket] = []
        for data in self._whole_packets(zone, channel.unfinished):
            if data[0] >> 5 != _ENCAPSULATION:
                if (apid := _bits(data, 5, 11)) != IDLE_APID:
                    packets.append(Packet(t, zone.channel[2], apid, data))
            elif (protocol := _bits(data, 3, 3)) != _IDLE_PROTOCOL:
                packets.append(EncapsulationPacket(t, zone.channel[2], protocol, data))
        return packets

    def add(self, frame: bytes, t: float = 0.0) -> list[Packet]:
        """The Space Packets among those."""
        return [packet for packet in self.add_any(frame, t) if isinstance(packet, Packet)]
