"""Headerless samples, from a file or a pipe."""

from __future__ import annotations

import os
import re
import select
import sys
from pathlib import Path

from ..arrays import Samples
from .base import Bytes, Encoding, Layout, Recording, whole_samples

_EXTENSIONS = {
    "cf32": "cf32 c64 fc32 cfile complex64",
    "ci16": "ci16 cs16 sc16 c16",
    "ci8": "ci8 cs8 sc8",
    "cu8": "cu8",
    "f32": "f32 rf32",
}
KEPT_BYTES = 128 << 20


def format_of(path: Path) -> str | None:
    if re.fullmatch(r"gqrx_.*_fc\.raw", path.name):
        return "cf32"
    suffix = path.suffix[1:].lower()
    return next((name for name, known in _EXTENSIONS.items() if suffix in known.split()), None)


def open_raw(path: Path, encoding: Encoding, rate: float | None) -> Recording:
    data = Bytes(path)
    layout = Layout.plain(data, encoding, rate or 0.0)
    layout.add(0, whole_samples(data.size, encoding, layout.notes))
    return layout.recording(path.stem, encoding)


class _Pipe:
    """Reads forwards. The last KEPT_BYTES can be read again, as blind decoding needs."""

    def __init__(self, descriptor: int, encoding: Encoding) -> None:
        self._descriptor, self._encoding = descriptor, encoding
        self._kept = bytearray()
        self._kept_from = 0
        self._open = True

    def interrupt(self) -> None:
        self._open = False

    def fetch(self, first: int, count: int) -> Samples:
        begin, end = (n * self._encoding.frame_bytes for n in (first, first + count))
        if begin < self._kept_from:
            raise ValueError(f"a pipe can be read back only {KEPT_BYTES >> 20} MB; use a file")
        while self._open and self._kept_from + len(self._kept) < end:
            if select.select([self._descriptor], [], [], 0.2)[0]:
                more = os.read(self._descriptor, 1 << 20)
                self._open &= bool(more)
                self._kept += more
            spare = min(len(self._kept) - KEPT_BYTES, begin - self._kept_from)
            if spare > 0:
                del self._kept[:spare]
                self._kept_from += spare
        return self._encoding.decode(
            bytes(self._kept[begin - self._kept_from : end - self._kept_from])
        )


def open_pipe(path: Path, encoding: Encoding, rate: float | None) -> Recording:
    standard = str(path) == "-"
    pipe = _Pipe(sys.stdin.fileno() if standard else os.open(path, os.O_RDONLY), encoding)
    return Recording(
        "stdin" if standard else path.stem,
        pipe.fetch,
        None,
        encoding.is_complex,
        encoding.channels,
        rate or 0.0,
        full_scale=encoding.full_scale,
        interrupt=pipe.interrupt,
    )
