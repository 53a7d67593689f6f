"""Open-loop recordings of the Deep Space Network: RSR (820-013, 0159-Science) and RDEF."""

from __future__ import annotations

import bisect
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..arrays import Samples
from ..text.values import day_of_year, format_time
from .base import Bytes, Extent, Layout, Recording, checked_rate

RSR_HEADER, RDEF_HEADER = 260, 176
# RDEF's validity flag is 0 for a good record, and each agency has its own codes for the rest. The
# DSN counts lost blocks of data in the low 13 bits, and has the others for faults of the receiver.
_NOT_VALID, _DSN_FAULTS = 0xFFFF, 0xE000
_DSN_AGENCIES = (0, 3)  # not stated, and NASA


@dataclass(frozen=True)
class _Record:
    length: int
    bits: int
    rate: float
    time: datetime
    sky_hz: tuple[float, float, float]  # a polynomial in the time within the second
    flag: int = 0
    agency: int = 0

    @property
    def is_faulty(self) -> bool:
        return bool(self.flag & _DSN_FAULTS if self.agency in _DSN_AGENCIES else self.flag)


def _rsr_record(head: bytes) -> _Record:
    (rest,) = struct.unpack_from(">Q", head, 12)
    bits, kilo, ddc, rf, year, day, second = struct.unpack_from(">BxHHHHHd", head, 68)
    f1, f2, f3 = struct.unpack_from(">3d", head, 176)
    time = day_of_year(year, day) + timedelta(seconds=second)
    return _Record(rest + 20, bits, kilo * 1e3, time, ((ddc + rf) * 1e6 - f1, -f2, -f3))


def _rdef_record(head: bytes) -> _Record:
    length, bits, rate, flag, agency = struct.unpack_from("<I6xHIHH", head, 4)
    rf, channel, year, day, second, picoseconds = struct.unpack_from("<ddHHId", head, 24)
    _, c1, c2, c3 = struct.unpack_from("<4d", head, 64)
    time = day_of_year(year, day) + timedelta(seconds=second + picoseconds * 1e-12)
    return _Record(length, bits, rate, time, (rf + channel + c1, 2 * c2, 3 * c3), flag, agency)


def _unpack(words: Samples, bits: int) -> Samples:
    """The fields of 16-bit words, lowest first. A two's complement k stands for 2k + 1."""
    lifts = 16 - bits - np.arange(0, 16, bits, dtype=np.uint16)
    fields = (words.astype(np.uint16)[:, None] << lifts).view(np.int16) >> (16 - bits)
    return (2 * fields.ravel().astype(np.float32) + 1) / np.float32(2**bits)


def _rsr_samples(data: bytes, bits: int) -> Samples:
    words = np.frombuffer(data, ">u2")
    return (_unpack(words[1::2], bits) + 1j * _unpack(words[::2], bits)).astype(np.complex64)


def _rdef_samples(data: bytes, bits: int) -> Samples:
    return _unpack(np.frombuffer(data, "<u2"), bits).view(np.complex64)


def _read_records(
    data: Bytes, header: int, parse: Callable[[bytes], _Record]
) -> list[tuple[int, _Record]]:
    records: list[tuple[int, _Record]] = []
    at = 0
    while len(head := data.read(at, header)) == header:
        try:
            record = parse(head)
        except (ValueError, OverflowError):
            raise ValueError(f"the record at byte {at} has an impossible time") from None
        first = records[0][1] if records else record
        if head[:4] != data.read(0, 4) or record.bits not in (1, 2, 4, 8, 16):
            raise ValueError(f"the record at byte {at} is damaged")
        if not header < record.length <= 1 << 31:
            raise ValueError(f"a record claims {record.length} bytes; the limit is {1 << 31}")
        if (record.bits, record.rate) != (first.bits, first.rate):
            raise ValueError(f"the sample rate or size changes at byte {at}; split the file there")
        records.append((at, record))
        at += record.length
    if not records:
        raise ValueError("the file ends inside its first header")
    return records


def _usable(records: list[_Record], notes: list[str]) -> list[bool]:
    """By the validity flags. A fault of every record would leave nothing, so it is only noted."""
    if all(record.flag == _NOT_VALID for record in records):
        raise ValueError("every record is flagged as not valid")
    throughout = all(record.is_faulty for record in records)
    usable = [r.flag != _NOT_VALID and (throughout or not r.is_faulty) for r in records]
    for kept, fate in (False, "not valid, and were left out"), (True, "faulty, but were used"):
        flagged = [r for r, use in zip(records, usable, strict=True) if r.flag and use == kept]
        if flagged:
            notes.append(
                f"{len(flagged)} records are flagged as {fate}; the first has validity flag "
                f"{flagged[0].flag:#06x}, at {format_time(flagged[0].time)}"
            )
    return usable


def open_records(path: Path, rate: float | None) -> Recording:
    data = Bytes(path)
    rsr = data.read(0, 4) == b"NJPL"
    header, samples = (RSR_HEADER, _rsr_samples) if rsr else (RDEF_HEADER, _rdef_samples)
    records = _read_records(data, header, _rsr_record if rsr else _rdef_record)
    first = records[0][1]
    per_word = 16 // first.bits

    def decode(extent: Extent, start: int, count: int) -> Samples:
        word, skip = divmod(start, per_word)
        raw = data.read(extent.offset + 4 * word, 4 * math.ceil((skip + count) / per_word))
        return samples(raw, first.bits)[skip : skip + count, None]

    layout = Layout(decode, checked_rate(rate or first.rate))
    usable = _usable([record for _, record in records], layout.notes)
    for (at, record), use in zip(records, usable, strict=True):
        count = (min(record.length, data.size - at) - header) // 4 * per_word
        layout.add(at + header, count if use else 0, record.time)
        layout.skip(0 if use else count)
    recording = layout.recording(path.stem)

    used = [record for (_, record), use in zip(records, usable, strict=True) if use]
    tuned = [record for record in used if all(map(math.isfinite, record.sky_hz))]
    if len(tuned) < len(used):
        recording.notes.append(f"{len(used) - len(tuned)} records have no tuning polynomial")
    seconds = [(r.time.replace(microsecond=0) - first.time).total_seconds() for r in tuned]

    def tuning(t: float) -> float:
        at = max(bisect.bisect(seconds, t) - 1, 0)
        return sum(c * (t - seconds[at]) ** n for n, c in enumerate(tuned[at].sky_hz))

    if tuned:
        recording.tuning, recording.centre_hz = tuning, tuning(0)
    return recording
