"""SDRangel's .sdriq files."""

from __future__ import annotations

import struct
import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from .base import Bytes, Encoding, Layout, Recording, checked_rate, whole_samples

_HEADER = struct.Struct("<IQQI4xI")  # rate, centre, time, bits, CRC-32 of all before it
_ENCODINGS = {16: Encoding.named("ci16"), 24: replace(Encoding.named("ci32"), used_bits=24)}
_FIRST_MS = 10**11  # 1973. Old versions wrote seconds, which stay below this


def is_header(head: bytes) -> bool:
    whole = len(head) >= _HEADER.size
    return whole and _HEADER.unpack_from(head)[-1] == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(path: Path, rate: float | None) -> Recording:
    data = Bytes(path)
    stated, centre_hz, stamp, bits, _ = _HEADER.unpack(data.read(0, _HEADER.size))
    if bits not in _ENCODINGS:
        raise ValueError(f"its header claims samples of {bits} bits, not 16 or 24")
    encoding, step_s = _ENCODINGS[bits], 1e-3 if stamp >= _FIRST_MS else 1.0
    try:
        time = datetime(1970, 1, 1, tzinfo=UTC) + stamp * timedelta(seconds=step_s)
    except OverflowError:
        raise ValueError("its header has an impossible time") from None
    layout = Layout.plain(data, encoding, checked_rate(rate or stated))
    count = whole_samples(data.size - _HEADER.size, encoding, layout.notes)
    layout.add(_HEADER.size, count, time if stamp else None, float(centre_hz) or None)
    return replace(layout.recording(path.stem, encoding), time_step_s=step_s)
