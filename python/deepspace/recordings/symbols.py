"""Files of demodulated symbols: soft values, complex symbols, hard or packed bits, and CADUs."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Samples
from .base import Bytes, Recording
from .opening import blaming, is_pipe, open_file
from .views import mapped

MARKER = bytes.fromhex("1ACFFC1D")
_BY_EXTENSION = {
    "f32": "f32 rf32",
    "cf32": "cf32 c64 cfile fc32",
    "i8": "soft s8 i8 cs8",
    "i16": "s16 i16",
    "u8": "u8 bits",
    "cadu": "cadu",
}
_SPELLINGS = {"s8": "i8", "s16": "i16", "soft": "i8", "bits": "u8", "packed": "u8", "cadu": "u8"}
_TEXT = set(b"0123456789+-.eE,; \t\r\n")
_HEAD_BYTES = 1 << 16
# Between the quartiles of the sizes. Soft values span about 2; other bytes read as floats, dozens.
_WIDEST_OCTAVES = 16
_FEW_BITS = 6  # of an unsigned soft value
_SIGMAS = 5  # by which a moment or a histogram must stand out from chance
# Of the mean square against the mean power. BPSK at Es/N0 = -10 dB has 0.09.
_LEAST_AXIS_SHARE = 0.05


def _is_packed(data: bytes) -> bool:
    """Randomised or coded bits fill all 256 values evenly, and plain ones show their marker."""
    counts = np.bincount(np.frombuffer(data, np.uint8), minlength=256)
    if len(data) >= 512 and 256 * np.var(counts) / counts.mean() < 255 + _SIGMAS * np.sqrt(510):
        return True
    bits, marker = (np.unpackbits(np.frombuffer(each, np.uint8)) for each in (data, MARKER))
    return any(each.tobytes() in bits.tobytes() for each in (marker, 1 - marker))


def format_of(path: Path, given: str | None = None) -> str:
    """As given, by the extension, or else by the first bytes."""
    if given:
        return given.lower()
    head = Bytes(path).read(0, _HEAD_BYTES) if path.is_file() else b""
    suffix, values = path.suffix[1:].lower(), set(head)
    named = next((name for name, known in _BY_EXTENSION.items() if suffix in known.split()), None)
    if named in (None, "u8") and _is_packed(head):
        return "packed"
    if named:
        return named
    if values == set(b"01") or (
        len(values) > 1 and max(values) < 1 << _FEW_BITS and values - _TEXT
    ):
        return "u8"
    if values and values <= _TEXT:
        raise ValueError("it is text; symbols must be binary, or 0 and 1 with nothing between them")
    return "f32"


def _check_floats(values: Samples) -> None:
    sizes = np.log2(np.abs(values[np.isfinite(values) & (values != 0)]))
    if len(sizes) and np.ptp(np.percentile(sizes, [25, 75])) > _WIDEST_OCTAVES:
        raise ValueError("it does not hold float32 symbols; give --format i8, u8 or i16, or packed")


def _noted(recording: Recording, note: str) -> Recording:
    return replace(recording, notes=[*recording.notes, note])


def _centred(recording: Recording, values: Samples) -> Recording:
    """Values that all have one sign are taken about the middle of their range."""
    levels = np.unique(values)
    if len(levels) < 2 or not np.isfinite(levels).all() or levels[0] < 0 < levels[-1]:
        return recording
    middle, half = (levels[0] + levels[-1]) / 2, np.ptp(levels) / 2
    centred = mapped(recording, lambda samples: (samples.real - middle) / half)
    if len(levels) == 2:
        return _noted(centred, "the file holds hard bits, one a value")
    return _noted(centred, "the soft values are unsigned, and were taken about their middle")


def _spread(recording: Recording, factor: int, change: Callable[[Samples], Samples]) -> Recording:
    """A real recording with `factor` symbols for each value of this one."""

    def fetch(first: int, count: int) -> Samples:
        begin, skip = divmod(first, factor)
        values = change(recording.read(begin, -(-(skip + count) // factor))[:, 0])
        return values.astype(np.complex64).reshape(-1, 1)[skip : skip + count]

    length = recording.length and factor * recording.length
    return replace(recording, fetch=fetch, length=length, is_complex=False)


def _unpacked(recording: Recording) -> Recording:
    def bits(values: Samples) -> Samples:
        return 2.0 * np.unpackbits(np.rint(128 * values.real + 127.5).astype(np.uint8)) - 1

    return _noted(_spread(recording, 8, bits), "the file holds bits, eight to a byte")


def _from_complex(recording: Recording, in_pairs: bool) -> Recording:
    """BPSK lies along one axis, at any angle. Otherwise I and Q are a symbol each."""
    values = np.nan_to_num(recording.probe()[:, 0], posinf=0, neginf=0).astype(complex)
    power, square = np.sum(abs(values) ** 2), np.sum(values**2)
    least = max(_LEAST_AXIS_SHARE, _SIGMAS / np.sqrt(len(values) + 1)) * power
    if abs(square) > least and not in_pairs:
        turn = np.exp(-0.5j * np.angle(square))
        along = _spread(recording, 1, lambda samples: (samples * turn).real)
        return _noted(along, "the symbols are complex, and were taken along their own axis")
    fourth = -np.sum(values**4)  # QPSK belongs on the diagonals
    is_clear = abs(fourth) > _SIGMAS * np.sqrt(np.sum(abs(values) ** 8))
    turn = np.exp(-0.25j * np.angle(fourth)) if is_clear else 1
    return _spread(recording, 2, lambda samples: np.array(samples * turn, complex).view(float))


def cadu_bytes(path: Path) -> int:
    """The commonest distance from one marker to the next."""
    with blaming(path):
        lengths = [
            len(part) + len(MARKER) for part in Bytes(path).read(0, _HEAD_BYTES).split(MARKER)
        ]
        if len(lengths) < 2:
            raise ValueError(f"it holds no marker {MARKER.hex().upper()}, as CADUs would")
    return statistics.mode(lengths[1:])


def open_symbols(
    path: str | Path, symbol_rate: float, sample_format: str | None, in_pairs: bool = False
) -> Recording:
    """Symbols as a real recording, positive for a 1. `in_pairs` says that they are QPSK's."""
    path = Path(path)
    with blaming(path):
        named = format_of(path, sample_format)
    recording = open_file(path, _SPELLINGS.get(named, named), symbol_rate, None)[0]
    recording.full_scale = 0.0  # a demodulator saturates its soft values on purpose
    if named in ("packed", "cadu"):
        return _unpacked(recording)
    if is_pipe(path) and named == "f32":
        return recording
    with blaming(path):
        if named in ("f32", "cf32") and not sample_format:
            _check_floats(recording.probe()[:, 0].real)
        if recording.is_complex:
            recording = _from_complex(recording, in_pairs)
        return _centred(recording, recording.probe()[:, 0].real)
