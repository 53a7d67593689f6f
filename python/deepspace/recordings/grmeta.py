"""Files from GNU Radio's File Meta Sink, with inline or detached headers."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from .base import STAMP_S, Bytes, Encoding, Layout, Recording, checked_rate

MAGIC = b"\x09\x07\x02\x00"  # a serialised dictionary, then a pair, then a symbol
_OLD_MAGIC = b"\x07\x07\x02\x00"
_HEADER_BYTES = 149
_TYPES = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}
_SCALARS = {3: ">i", 4: ">d", 0x0B: ">Q", 0x0D: ">q"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_YEAR = 1980  # earlier times count from the start of the flowgraph, or of the radio


@dataclass(frozen=True)
class _Segment:
    offset: int
    count: int
    time: datetime
    rate: Any
    centre_hz: float | None


def is_header(head: bytes) -> bool:
    return head[:4] in (MAGIC, _OLD_MAGIC) and b"rx_rate" in head


def _value(data: bytes, at: int, depth: int = 0) -> tuple[Any, int]:
    """One serialised PMT. pmt's own reader would allocate whatever size a damaged file claims."""
    kind, at = data[at], at + 1
    if kind in _SCALARS:
        return struct.unpack_from(_SCALARS[kind], data, at)[0], at + struct.calcsize(_SCALARS[kind])
    if kind in (0, 1, 6):
        return {0: True, 1: False, 6: None}[kind], at
    if kind == 2:
        (size,) = struct.unpack_from(">H", data, at)
        return data[at + 2 : at + 2 + size].decode("latin-1"), at + 2 + size
    if kind not in (7, 9, 0x0C) or depth > 100:
        raise IndexError
    count = 2
    if kind == 0x0C:
        count, at = struct.unpack_from(">I", data, at)[0], at + 4
    items = []
    for _ in range(count):
        item, at = _value(data, at, depth + 1)
        items.append(item)
    return items, at


def _dictionary(data: bytes) -> dict[Any, Any]:
    """The entries up to the first that cannot be read."""
    entries, at = {}, 0
    try:
        while data[at] in (7, 9):
            (key, value), at = _value(data, at + 1)
            entries[key] = value
    except (IndexError, TypeError, ValueError, struct.error):
        pass
    return entries


def _read_segments(data: Bytes, detached: Path | None) -> tuple[list[_Segment], Encoding]:
    headers = Bytes(detached) if detached else data
    segments: list[_Segment] = []
    encoding = None
    at = offset = 0
    while len(head := headers.read(at, _HEADER_BYTES)) == _HEADER_BYTES:
        fields = _dictionary(head)
        try:
            length, size = int(fields["strt"]), int(fields["bytes"])
            name = ("c" if fields["cplx"] else "r") + _TYPES[fields["type"]]
            time = _EPOCH + timedelta(seconds=sum(fields["rx_time"]))
            channels = int(fields["size"]) // Encoding.named(name).frame_bytes
            if not _HEADER_BYTES <= length <= 1 << 20 or size < 0:
                raise KeyError
        except (KeyError, TypeError, ValueError, OverflowError):
            raise ValueError(f"the GNU Radio header at byte {at} is damaged") from None
        encoding = encoding or Encoding.named(name, channels)
        centre = _dictionary(headers.read(at + _HEADER_BYTES, length - _HEADER_BYTES)).get(
            "rx_freq"
        )
        offset = offset if detached else at + length
        # The last header of a recording that was cut short still says 0.
        is_last = not is_header(headers.read(at + length, _HEADER_BYTES))
        size = min(data.size if size == 0 and is_last else size, max(data.size - offset, 0))
        centre = centre if isinstance(centre, float) else None
        count = size // encoding.frame_bytes
        segments.append(_Segment(offset, count, time, fields.get("rx_rate"), centre))
        offset += size
        at = at + length if detached else offset
    if encoding is None:
        raise ValueError("the GNU Radio header is incomplete")
    return segments, encoding


def _first_timed(segments: list[_Segment]) -> int:
    """Until an rx_time tag comes, the sink counts time from 0. The step to the tag is no gap."""
    dated = (i for i, segment in enumerate(segments) if segment.time.year >= _FIRST_YEAR)
    if (first := next(dated, None)) is not None:
        return first
    if segments[0].time == _EPOCH:
        for i, (before, segment) in enumerate(pairwise(segments), 1):
            rate = checked_rate(before.rate)
            step_s = (segment.time - before.time).total_seconds() - before.count / rate
            if abs(step_s) > STAMP_S + 1 / rate:
                return i
    return 0


def open_meta_file(path: Path, detached: Path | None, rate: float | None) -> Recording:
    data = Bytes(path)
    segments, encoding = _read_segments(data, detached)
    timed = _first_timed(segments)
    rates = [segment.rate for segment in segments[timed:] if segment.count] or [segments[-1].rate]
    layout = Layout.plain(data, encoding, checked_rate(rate or rates[0]))
    if any(other != rates[0] for other in rates):
        layout.notes.append("the sample rate changes within the file; the first was used")
    for i, segment in enumerate(segments):
        time = segment.time if i >= timed else None
        layout.add(segment.offset, segment.count, time, segment.centre_hz)
    recording = layout.recording(path.stem, encoding)
    if recording.start_time and recording.start_time.year < _FIRST_YEAR:
        recording.start_time = None
    return recording
