"""Headerless samples, from a file or a pipe."""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import select
import sys
import time
from pathlib import Path

from ..arrays import Samples
from ..claims import claim_input
from . import names
from .base import Bytes, DirectFetch, Encoding, Layout, Recording, whole_samples
from .pace import PaceWatch

_EXTENSIONS = {
    "cf32": "cf32 c64 fc32 cfile complex64",
    "cf64": "cf64 fc64",
    "ci32": "ci32 cs32 sc32",
    "ci16": "ci16 cs16 sc16 c16 s16",
    "ci8": "ci8 cs8 sc8 s8",
    "cu8": "cu8",
    "f32": "f32 rf32",
}
_SATDUMP_EXTENSIONS = {"f32": "cf32", "u8": "cu8"}  # under other names these are real
KEPT_BYTES = 128 << 20
_READ_BYTES = 1 << 20  # also the size of pipe that Linux grants to any user
_POLL_S = 0.2  # how soon an interruption is noticed


def format_of(path: Path) -> str | None:
    if re.fullmatch(r"gqrx_.*_fc\.raw", path.name):
        return "cf32"
    suffix = path.suffix[1:].lower()
    if suffix in _SATDUMP_EXTENSIONS and re.search(names.SATDUMP, path.name):
        return _SATDUMP_EXTENSIONS[suffix]
    return next((name for name, known in _EXTENSIONS.items() if suffix in known.split()), None)


def open_raw(path: Path, encoding: Encoding, rate: float | None) -> Recording:
    data = Bytes(path)
    layout = Layout.plain(data, encoding, rate or 0.0)
    layout.add(0, whole_samples(data.size, encoding, layout.notes))
    return layout.recording(path.stem, encoding)


class _Pipe:
    """Reads forwards. `fill` streams, and keeps nothing. A `fetch` asks for random access, as blind
    identification needs: from then on, the last KEPT_BYTES can be read again."""

    def __init__(self, descriptor: int, encoding: Encoding, rate: float) -> None:
        self._descriptor, self._encoding = descriptor, encoding
        self.pace, self._bytes_a_second = PaceWatch(), rate * encoding.frame_bytes
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._kept = bytearray()
        self._kept_from = 0  # bytes
        self._history = 0  # bytes
        self._open = True
        with contextlib.suppress(OSError):  # fewer reads, and slack for the writer
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _READ_BYTES)

    def interrupt(self) -> None:
        self._open = False

    def _receive(self, buffer: memoryview) -> int:
        """Waits for any bytes; 0 at the end."""
        asked_s = time.monotonic()
        while self._open:
            if select.select([self._descriptor], [], [], _POLL_S)[0]:
                size = os.readv(self._descriptor, [buffer])
                self._open &= size > 0
                if size and self._bytes_a_second:
                    self.pace.add(time.monotonic() - asked_s, size / self._bytes_a_second)
                return size
        return 0

    def _forget(self, before: int) -> None:
        spare = max(min(before - self._kept_from, len(self._kept)), 0)
        del self._kept[:spare]
        self._kept_from += spare

    def _gather(self, begin: int, end: int) -> None:
        """Keeps the bytes from `begin` to `end`, and earlier ones as the history allows."""
        if begin < self._kept_from:
            raise ValueError("a pipe cannot be read that far back; use a file")
        while True:
            reached = self._kept_from + len(self._kept)
            self._forget(min(begin, reached - self._history))
            if reached >= end or not (size := self._receive(self._buffer)):
                return
            self._kept += self._buffer[:size]

    def fetch(self, first: int, count: int) -> Samples:
        begin, end = (n * self._encoding.frame_bytes for n in (first, first + count))
        self._history = KEPT_BYTES
        self._gather(begin, end)
        return self._encoding.decode(
            bytes(self._kept[begin - self._kept_from : end - self._kept_from])
        )

    def fill(self, first: int, out: Samples) -> int:
        """Returns as soon as there is one whole sample."""
        frame = self._encoding.frame_bytes
        begin = first * frame
        if self._history:
            self._gather(begin, begin + frame)
            at = begin - self._kept_from
            data = bytes(self._kept[at : at + len(out) * frame])
            self._encoding.decode_into(data, out[: len(data) // frame])
            return len(data) // frame
        self._gather(begin, begin)
        room = self._buffer[: min(len(out), _READ_BYTES // frame) * frame]
        size = min(len(self._kept), len(room))
        room[:size] = self._kept[:size]
        del self._kept[:size]
        while size < min(frame, len(room)) and (more := self._receive(room[size:])):
            size += more
        count = size // frame
        self._kept[:0] = room[count * frame : size]  # the start of the next sample
        self._kept_from += count * frame
        self._encoding.decode_into(room, out[:count])
        return count


def open_pipe(path: Path, encoding: Encoding, rate: float | None) -> Recording:
    standard = str(path) == "-"
    if standard:
        claim_input(sys.stdin.fileno())
    pipe = _Pipe(
        sys.stdin.fileno() if standard else os.open(path, os.O_RDONLY), encoding, rate or 0
    )
    return Recording(
        "stdin" if standard else path.stem,
        DirectFetch(pipe.fetch, pipe.fill),
        None,
        encoding.is_complex,
        encoding.channels,
        rate or 0.0,
        full_scale=encoding.full_scale,
        interrupt=pipe.interrupt,
        pace=pipe.pace,
    )
