"""WAV and RF64.

libsndfile reads the samples where it can. But it trusts the stated length, which recorders leave at
zero after a crash or let wrap past 4 GiB, and it does not pass on the auxi chunk.
"""

from __future__ import annotations

import contextlib
import re
import struct
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..text.files import decode_text
from . import names, sound
from .base import MOST_CHANNELS, Bytes, Encoding, Layout, Recording, checked_rate, whole_samples

_TYPES = {(1, 8): "u1", (1, 16): "<i2", (1, 24): "<i4", (1, 32): "<i4", (3, 32): "<f4"}
_TYPES[3, 64] = "<f8"
_EXTENSIBLE = 0xFFFE
_WRAP_HZ = 2**32
_NAME_PRECISION_HZ = 1e6  # a file name may round its frequency to this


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


def _unwrap(recording: Recording, stored_hz: int, name: str) -> float:
    """The centre, of which a binary auxi chunk holds only the low 32 bits."""
    named_hz = names.facts_in(name).centre_hz
    if not named_hz:
        recording.notes.append("an auxi chunk cannot hold over 4.29 GHz; if so, give --centre-freq")
    if not named_hz or named_hz < _WRAP_HZ:
        return float(stored_hz)
    recording.notes.append("the auxi centre frequency had wrapped; the file name put it right")
    centre_hz = stored_hz + _WRAP_HZ * round((named_hz - stored_hz) / _WRAP_HZ)
    return float(centre_hz) if abs(centre_hz - named_hz) <= _NAME_PRECISION_HZ else named_hz


def _apply_auxi(recording: Recording, chunk: bytes, name: str) -> None:
    """SpectraVue's binary chunk, which HDSDR and SDRuno write too, or SDR Console's XML."""
    text = decode_text(chunk)
    if text.startswith("<"):
        if freq := re.search(r'RadioCenterFreq="(\d{1,15})"', text):
            recording.centre_hz = float(freq[1])
        if seconds := re.search(r'UTCSeconds="(\d{1,10})"', text):
            recording.start_time = datetime.fromtimestamp(int(seconds[1]), UTC)
            recording.time_step_s = 1.0
    elif len(chunk) >= 36:
        year, month, _, day, hour, minute, second, ms, hz = struct.unpack_from("<8H16xI", chunk)
        recording.centre_hz = _unwrap(recording, hz, name) if hz else None
        with contextlib.suppress(ValueError):
            recording.start_time = datetime(year, month, day, hour, minute, second, ms * 1000, UTC)
            recording.time_step_s = 1e-3 if ms else 1.0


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
            right = 0 <= data.size - ends <= 1 or _chunk_follows(data, ends)
            if wraps or not right:
                notes.append("the length in the WAV header is wrong; the file's own size was used")
            start, size = at, length + wraps if right else room
            length = size
        else:
            chunks.setdefault(name, data.read(at, min(length, 1 << 16)))
        at += length + length % 2
    if start is None or size is None:
        _format(chunks.get(b"fmt ", b""))
        raise ValueError("the WAV file has no data chunk")
    recording = None
    if not notes:
        with contextlib.suppress(ValueError):
            recording = sound.open_sound(path, rate)
    if recording is None:
        encoding, stated = _format(chunks.get(b"fmt ", b""))
        layout = Layout.plain(data, encoding, rate or stated)
        layout.notes += notes
        layout.add(start, whole_samples(size, encoding, layout.notes))
        recording = layout.recording(path.stem, encoding)
    _apply_auxi(recording, chunks.get(b"auxi", b""), path.name)
    return recording
