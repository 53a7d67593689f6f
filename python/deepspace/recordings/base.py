"""What every recording format comes down to."""

from __future__ import annotations

import bisect
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import MAXYEAR, datetime, timedelta
from pathlib import Path

import numpy as np

from .. import _native
from ..arrays import Samples
from ..claims import claim_input
from .pace import PaceWatch

MOST_CHANNELS = 256
HIGHEST_RATE = 1e10
# All of a recording's gaps together may have this many samples, or this many times those that it
# holds. They cost work, which a small file must not be able to ask for without end.
LONGEST_GAP, MOST_GAP_RATIO = 1 << 33, 100
YEAR_S = 365 * 86400
STAMP_S = 2e-6  # the rounding in the difference of two times, which are held in microseconds
JITTER_S = 0.05  # how far a time stamp from a computer's clock strays from the sample clock
_BACKWARDS = "time stamps run backwards; the samples were taken as consecutive"
# What UHD, SoapySDR, SatDump and NumPy call the SigMF datatypes.
_SPELLINGS = {
    r"^(cs|sc)(?=\d)": "ci",
    r"^fc(?=\d)": "cf",
    r"^uc(?=\d)": "cu",
    r"^(c64|complex64|cfile)$": "cf32",
}


@dataclass(frozen=True)
class Encoding:
    """Interleaved samples of one NumPy type."""

    dtype: np.dtype
    is_complex: bool
    channels: int = 1
    packed_bytes: int = 0  # 3 for 24-bit integers, which are widened to the top of `dtype`
    used_bits: int = 0  # of integers that fill only the bottom of `dtype`

    @classmethod
    def named(cls, name: str, channels: int = 1) -> Encoding:
        """From a SigMF datatype such as ci16_le, or another program's word such as cs16 or fc32.
        The r of a real type is optional."""
        word = name.strip().lower()
        for spelling, standard in _SPELLINGS.items():
            word = re.sub(spelling, standard, word)
        match = re.fullmatch(r"([rc]?)(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", word)
        if word in ("s8", "s16", "s32"):  # complex to SatDump, real to SoX
            raise ValueError(f"{name!r} is ambiguous: use ci{word[1:]}, or i{word[1:]} if real")
        if not match:
            raise ValueError(f"unknown sample format {name!r}: use cf32, ci16, ci8, cu8 or f32")
        if not 1 <= channels <= MOST_CHANNELS:
            raise ValueError(f"{channels} channels are claimed; the limit is {MOST_CHANNELS}")
        order = ">" if match[3] == "be" else "<"
        dtype = np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")
        return cls(dtype, match[1] == "c", channels)

    @property
    def frame_bytes(self) -> int:
        """Of one sample of every channel."""
        return (self.packed_bytes or self.dtype.itemsize) * (1 + self.is_complex) * self.channels

    @property
    def full_scale(self) -> float:
        """The decoded size of a clipped component; 0 for floating point."""
        half = 2.0 ** ((self.used_bits or 8 * (self.packed_bytes or self.dtype.itemsize)) - 1)
        return 0.0 if self.dtype.kind == "f" else (half - 1) / half

    @property
    def native_name(self) -> str | None:
        """Its SigMF name, if it is one of those that are read in C++."""
        names = {"<i2": "ci16", "|i1": "ci8", "|u1": "cu8", "<f4": "cf32"}
        plain = self.is_complex and self.channels == 1 and self.dtype.isnative
        return names.get(self.dtype.str) if plain else None

    def decode(self, data: bytes) -> Samples:
        """complex64, by sample and channel."""
        out = np.empty((len(data) // self.frame_bytes, self.channels), np.complex64)
        self.decode_into(data, out.ravel())
        return out

    def decode_into(self, data: bytes | memoryview, out: Samples) -> None:
        """Fills the contiguous `out`, with the channels interleaved."""
        raw = np.frombuffer(data, np.uint8, len(out) // self.channels * self.frame_bytes)
        if self.packed_bytes:
            raw = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
        stored = raw.view(self.dtype)
        values = out.view(np.float32) if self.is_complex else out.real
        if not self.is_complex:
            out.imag = 0
        if self.dtype.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                values[:] = stored
        else:
            half = 2.0 ** ((self.used_bits or 8 * self.dtype.itemsize) - 1)
            np.multiply(stored, 1 / half, out=values, dtype=np.float32)
            if self.dtype.kind == "u":
                values -= 1 - 0.5 / half


@dataclass(frozen=True)
class DirectFetch:
    """A fetch that can also write into a buffer. `fill(first, out)` says how many samples it
    wrote, and may decline with 0."""

    fetch: Callable[[int, int], Samples]
    fill: Callable[[int, Samples], int]

    def __call__(self, first: int, count: int) -> Samples:
        return self.fetch(first, count)


@dataclass
class Recording:
    """Samples on a uniform time axis. `fetch(first, count)` gives them by sample and channel."""

    name: str
    fetch: Callable[[int, int], Samples]
    length: int | None  # unknown for a pipe
    is_complex: bool = True
    channels: int = 1
    sample_rate: float = 0.0
    centre_hz: float | None = None
    start_time: datetime | None = None  # of the file's first sample
    full_scale: float = 0.0
    offset_s: float = 0.0  # from the file's first sample to ours
    tuning: Callable[[float], float] | None = None  # the centre against time, where it moves
    dropped: int = 0  # samples that the file says are missing
    notes: list[str] = field(default_factory=list)  # what was assumed
    interrupt: Callable[[], None] = lambda: None  # ends a wait on a pipe
    local_time: datetime | None = None  # a start in an unknown zone, good only for ordering files
    time_step_s: float = 0.0  # the resolution of the start time
    first_index: int | None = None  # in the stream from which the file was cut
    path: Path | None = None
    pace: PaceWatch | None = None  # of a live source

    def read(self, first: int, count: int) -> Samples:
        """Fewer than `count` come back only at the end."""
        if self.length is not None:
            count = min(count, self.length - first)
        if count <= 0:
            return np.zeros((0, self.channels), np.complex64)
        return self.fetch(first, count)

    def read_into(self, first: int, out: Samples) -> int:
        """Fills the start of `out` from channel 0, and gives the count: 0 only at the end.
        A pipe gives what has arrived, and keeps no history unless `read` has been used."""
        if self.length is not None:
            out = out[: max(self.length - first, 0)]
        if isinstance(self.fetch, DirectFetch) and (count := self.fetch.fill(first, out)):
            return count
        samples = self.read(first, len(out))[:, 0]
        out[: len(samples)] = samples
        return len(samples)

    def probe(self, places: int = 16, count: int = 4096) -> Samples:
        """Excerpts spread over a file, or the start of a pipe, end to end."""
        if self.length is None or self.length <= places * count:
            return self.read(0, self.length or count)
        starts = np.linspace(0, self.length - count, places)
        return np.concatenate([self.read(int(first), count) for first in starts])

    @property
    def duration_s(self) -> float | None:
        return None if self.length is None else self.length / self.sample_rate

    def centre_at(self, t: float) -> float | None:
        """The sky frequency of 0 Hz, t seconds after the file's first sample."""
        return self.tuning(t) if self.tuning else self.centre_hz


def checked_rate(rate: object) -> float:
    if isinstance(rate, bool) or not isinstance(rate, int | float) or not 0 < rate <= HIGHEST_RATE:
        raise ValueError(f"the sample rate must be above 0 and at most {HIGHEST_RATE:g}: {rate!r}")
    return float(rate)


def check_dates(recording: Recording) -> None:
    """Every sample must have a time that can be written, with a year to spare for a stream."""
    year = recording.start_time.year if recording.start_time else 2000
    if year < 2 or year + (recording.duration_s or 0) / YEAR_S >= MAXYEAR:
        raise ValueError(f"it starts in the year {year}, and must lie within the years 2 to 9998")


class Bytes:
    """Random access to a file, safe from any thread."""

    def __init__(self, path: Path) -> None:
        self._descriptor = -1
        claim_input(path)
        self._descriptor = os.open(path, os.O_RDONLY)
        self.size = os.fstat(self._descriptor).st_size

    def __del__(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)

    def read(self, offset: int, count: int) -> bytes:
        count = min(count, self.size - offset)
        return os.pread(self._descriptor, count, offset) if count > 0 else b""

    def read_samples(self, offset: int, native_name: str, out: Samples) -> int:
        return int(_native._read_samples(self._descriptor, offset, native_name, out))


@dataclass(frozen=True)
class Extent:
    """`count` samples from time index `first`, stored at byte `offset`."""

    first: int
    count: int
    offset: int
    shift: float = 0.0  # cycles a sample that bring it back to the first centre


class Layout:
    """Lays stretches of a file on one time axis, with zeros in the gaps."""

    def __init__(
        self,
        decode: Callable[[Extent, int, int], Samples],
        rate: float,
        channels: int = 1,
        fill: Callable[[Extent, int, Samples], int] | None = None,
    ) -> None:
        self._decode, self._rate, self._channels = decode, rate, channels
        self._extents: list[Extent] = []
        self._tunings: list[tuple[float, float]] = []
        self._start: datetime | None = None
        self._centre_hz: float | None = None
        self._retuned_hz = 0.0
        self._direct = fill
        self.length = self.dropped = 0
        self.notes: list[str] = []

    @classmethod
    def plain(cls, data: Bytes, encoding: Encoding, rate: float) -> Layout:
        def decode(extent: Extent, first: int, count: int) -> Samples:
            size = encoding.frame_bytes
            return encoding.decode(data.read(extent.offset + first * size, count * size))

        name = encoding.native_name

        def fill(extent: Extent, first: int, out: Samples) -> int:
            offset = extent.offset + first * encoding.frame_bytes
            return data.read_samples(offset, name, out) if name else 0

        return cls(decode, rate, encoding.channels, fill)

    def skip(self, count: int) -> None:
        """Leaves a gap."""
        if count > LONGEST_GAP:
            raise ValueError(f"a gap of {count:.3g} samples is over the limit of {LONGEST_GAP}")
        limit = max(LONGEST_GAP, MOST_GAP_RATIO * (self.length - self.dropped))
        if (total := self.dropped + count) > limit:
            raise ValueError(f"its gaps add up to {total:.3g} samples, over the limit of {limit}")
        self.length += max(count, 0)
        self.dropped += max(count, 0)

    def add(
        self,
        offset: int,
        count: int,
        time: datetime | None = None,
        centre_hz: float | None = None,
        slack_s: float = STAMP_S,
    ) -> None:
        """Appends a stretch. A time within `slack_s` of where the last one ended is no gap."""
        if time and self._rate:
            self._start = self._start or time - timedelta(seconds=self.length / self._rate)
            gap = (time - self._start).total_seconds() * self._rate - self.length
            if gap > slack_s * self._rate + 0.5:
                self.skip(round(gap))
            elif gap < -slack_s * self._rate - 1 and _BACKWARDS not in self.notes:
                self.notes.append(_BACKWARDS)
        if centre_hz is not None:
            self._centre_hz = centre_hz if self._centre_hz is None else self._centre_hz
            self._retuned_hz = centre_hz - self._centre_hz
        # A retune within the band is undone. Beyond it, only the sky frequency can follow.
        near = abs(self._retuned_hz) < self._rate / 2
        if self._centre_hz is not None and self._rate:
            sky_hz = self._centre_hz + (0 if near else self._retuned_hz)
            self._tunings.append((self.length / self._rate, sky_hz))
        shift = self._retuned_hz / self._rate if near else 0.0
        self._extents.append(Extent(self.length, count, offset, shift))
        self.length += count

    def _fetch(self, first: int, count: int) -> Samples:
        out = None
        at = max(bisect.bisect(self._extents, first, key=lambda extent: extent.first) - 1, 0)
        while at < len(self._extents) and (extent := self._extents[at]).first < first + count:
            at += 1
            begin, end = max(first, extent.first), min(first + count, extent.first + extent.count)
            if end <= begin:
                continue
            part = self._decode(extent, begin - extent.first, end - begin)
            if extent.shift:
                turns = extent.shift * np.arange(begin, begin + len(part))
                part = part * np.exp(2j * math.pi * turns).astype(np.complex64)[:, None]
            if len(part) == count:
                return part
            out = np.zeros((count, self._channels), np.complex64) if out is None else out
            out[begin - first : begin - first + len(part)] = part
        return np.zeros((count, self._channels), np.complex64) if out is None else out

    def _fill(self, first: int, out: Samples) -> int:
        at = bisect.bisect(self._extents, first, key=lambda extent: extent.first) - 1
        if at < 0 or not self._direct or (extent := self._extents[at]).shift:
            return 0
        into = first - extent.first
        return self._direct(extent, into, out[: extent.count - into]) if into < extent.count else 0

    def _tuning(self, t: float) -> float:
        return self._tunings[max(bisect.bisect(self._tunings, (t, math.inf)) - 1, 0)][1]

    def recording(self, name: str, encoding: Encoding | None = None) -> Recording:
        moves = len({sky_hz for _, sky_hz in self._tunings}) > 1
        if moves:
            self.notes.append("retuned beyond the band; frequencies are from the centre in force")
        return Recording(
            name,
            DirectFetch(self._fetch, self._fill),
            self.length,
            encoding.is_complex if encoding else True,
            self._channels,
            self._rate,
            self._centre_hz,
            self._start,
            encoding.full_scale if encoding else 0.0,
            tuning=self._tuning if moves else None,
            dropped=self.dropped,
            notes=self.notes,
        )


def whole_samples(size: int, encoding: Encoding, notes: list[str]) -> int:
    count, spare = divmod(max(size, 0), encoding.frame_bytes)
    if spare:
        notes.append(f"the partial last sample ({spare} bytes) was left out")
    return count
