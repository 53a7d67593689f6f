"""Space Packets (CCSDS 133.0) out of TM, AOS and USLP transfer frames."""

from __future__ import annotations

from dataclasses import dataclass, field

HEADER_BYTES = 6
IDLE_APID, IDLE_CHANNEL = 2047, 63
MOST_CHANNELS = 1024  # that are followed; damaged headers must not use up memory
_NONE_BEGINS, _ONLY_IDLE = 2047, 2046
_TM, _AOS, _USLP = 0, 1, 3  # the first two bits
_SPANNING, _WHOLE = 0, 7  # USLP's construction rules for packets


@dataclass(frozen=True)
class Packet:
    t: float  # of the frame in which it ends
    virtual_channel: int
    apid: int
    data: bytes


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


def _length(header: bytes) -> int:
    return int.from_bytes(header[4:6], "big") + HEADER_BYTES + 1


class PacketExtractor:
    """Give it frames in order, with `add`. Each virtual channel is put together apart.

    `crc16` says that frames end with a CRC. `insert_zone_bytes` and `ocf` (an operational control
    field) are what an AOS header does not say. `gaps` counts breaks in a channel's frame count, and
    `damaged` the packets that were dropped for a length or pointer that cannot be right.
    """

    def __init__(self, crc16: bool = False, insert_zone_bytes: int = 0, ocf: bool = False) -> None:
        if not 0 <= insert_zone_bytes <= 65535:
            raise ValueError(f"insert_zone_bytes must be from 0 to 65535, not {insert_zone_bytes}")
        self._trailer, self._insert, self._ocf = 2 * crc16, insert_zone_bytes, ocf
        self._channels: dict[tuple[int, ...], _Channel] = {}
        self.gaps = self.damaged = 0

    def _area(self, frame: bytes, first: int, ocf: int) -> bytes:
        return frame[first : max(len(frame) - self._trailer - 4 * ocf, 0)]

    def _tm(self, frame: bytes) -> _Zone | None:
        secondary = _bits(frame, 50, 6) + 1 if _bits(frame, 32, 1) else 0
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

    def _channel(self, zone: _Zone) -> _Channel:
        channel = self._channels.pop(zone.channel, None) or _Channel(zone.count - 1)
        self._channels[zone.channel] = channel
        if len(self._channels) > MOST_CHANNELS:
            del self._channels[next(iter(self._channels))]
        step, channel.count = (zone.count - channel.count) % zone.modulus, zone.count
        if step != 1 % zone.modulus:
            self.gaps += 1
            channel.unfinished.clear()
        return channel

    def add(self, frame: bytes, t: float = 0.0) -> list[Packet]:
        """The whole packets that end in this frame, idle ones left out."""
        readers = {_TM: self._tm, _AOS: self._aos, _USLP: self._uslp}
        reader = readers.get(frame[0] >> 6) if len(frame) > HEADER_BYTES else None
        zone = reader(frame) if reader else None
        if not zone or zone.channel[2] == IDLE_CHANNEL:
            return []
        unfinished = self._channel(zone).unfinished
        held, whole = unfinished.pop(zone.access_point, b""), []
        if zone.pointer is not None and zone.pointer >= len(zone.data):
            self.damaged += 1
            return []
        if held:
            held += zone.data[: zone.pointer]
            missing = _length(held) - len(held) if len(held) >= HEADER_BYTES else 1
            if missing == 0:
                whole.append(held)
            elif missing > 0 and zone.pointer is None:
                unfinished[zone.access_point] = held
            else:
                self.damaged += 1
        rest = zone.data[zone.pointer :] if zone.pointer is not None else b""
        while len(rest) >= HEADER_BYTES and len(rest) >= _length(rest):
            whole.append(rest[: _length(rest)])
            rest = rest[_length(rest) :]
        if rest:
            unfinished[zone.access_point] = rest
        packets = [Packet(t, zone.channel[2], _bits(data, 5, 11), data) for data in whole]
        return [packet for packet in packets if packet.apid != IDLE_APID]
