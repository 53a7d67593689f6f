"""WAV and RF64.

Parsed here because libsndfile trusts the stated length, which recorders leave at zero after a crash
or let wrap past 4 GiB, and it does not pass on the auxi chunk.
"""

from __future__ import annotations

import contextlib
import re
import struct
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..text.files import decode_text
from .base import MOST_CHANNELS, Bytes, Encoding, Layout, Recording, checked_rate, whole_samples

_TYPES = {(1, 8): "u1", (1, 16): "<i2", (1, 24): "<i4", (1, 32): "<i4", (3, 32): "<f4"}
_TYPES[3, 64] = "<f8"
_EXTENSIBLE = 0xFFFE


def _format(chunk: bytes) -> tuple[Encoding, float]:
    if len(chunk) < 16:
        raise ValueError("the WAV file has no complete format chunk")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 26:
        (code,) = struct.unpack_from("<H", chunk, 24)
    if (code, bits) not in _TYPES:
        raise ValueError(f"WAV format {code} with {bits} bits is not PCM or floating point")
    if not 1 <= channels <= MOST_CHANNELS:
        raise ValueError(f"{channels} channels are claimed; the limit is {MOST_CHANNELS}")
    paired = channels % 2 == 0  # as I and Q
    dtype = np.dtype(_TYPES[code, bits])
    return Encoding(dtype, paired, channels // (1 + paired), 3 * (bits == 24)), checked_rate(rate)


def _auxi(chunk: bytes) -> tuple[datetime | None, float | None]:
    """SpectraVue's binary chunk, which HDSDR and SDRuno write too, or SDR Console's XML."""
    with contextlib.suppress(ValueError, struct.error):
        text = decode_text(chunk)
        if text.startswith("<"):
            freq = re.search(r'RadioCenterFreq="(\d+)"', text)
            seconds = re.search(r'UTCSeconds="(\d{1,10})"', text)
            time = datetime.fromtimestamp(int(seconds[1]), UTC) if seconds else None
            return time, float(freq[1]) if freq else None
        year, month, _, day, hour, minute, second, ms, hz = struct.unpack_from("<8H16xI", chunk)
        return datetime(year, month, day, hour, minute, second, ms * 1000, UTC), hz or None
    return None, None


def _chunk_follows(data: Bytes, at: int) -> bool:
    head = data.read(at + at % 2, 8)
    named = len(head) == 8 and re.fullmatch(rb"[A-Za-z][A-Za-z0-9 ]{3}", head[:4])
    return bool(named) and at + 8 + int.from_bytes(head[4:], "little") <= data.size


def open_wav(path: Path, rate: float | None) -> Recording:
    data = Bytes(path)
    chunks: dict[bytes, bytes] = {}
    notes: list[str] = []
    start = size = None
    at = 12
    for _ in range(1000):
        if len(head := data.read(at, 8)) < 8:
            break
        name, length = struct.unpack("<4sI", head)
        at += 8
        if name == b"data" and start is None:
            if length == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
                (length,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
            room = data.size - at
            wraps = max(room - length, 0) >> 32 << 32
            ends = at + length + wraps
            sound = 0 <= data.size - ends <= 1 or _chunk_follows(data, ends)
            if wraps or not sound:
                notes.append("the length in the WAV header is wrong; the file's own size was used")
            start, size = at, length + wraps if sound else room
            length = size
        else:
            chunks.setdefault(name, data.read(at, min(length, 1 << 16)))
        at += length + length % 2
    encoding, stated = _format(chunks.get(b"fmt ", b""))
    if start is None or size is None:
        raise ValueError("the WAV file has no data chunk")
    layout = Layout.plain(data, encoding, rate or stated)
    layout.notes += notes
    layout.add(start, whole_samples(size, encoding, layout.notes), *_auxi(chunks.get(b"auxi", b"")))
    return layout.recording(path.stem, encoding)
