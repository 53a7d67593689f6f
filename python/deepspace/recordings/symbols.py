"""Files of demodulated symbols: soft values, or hard bits."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Samples
from .base import Bytes, Recording
from .opening import blaming, is_pipe, open_file
from .views import mapped

_BY_EXTENSION = {
    "f32": "f32 rf32 cf32 c64",
    "i8": "soft s8 i8 cs8",
    "i16": "s16 i16",
    "u8": "u8 bits",
}
_SPELLINGS = {"s8": "i8", "s16": "i16", "soft": "i8", "bits": "u8"}
_TEXT = set(b"0123456789+-.eE,; \t\r\n")
_HEAD_BYTES = 1 << 16
# Between the quartiles of the sizes. Soft values span about 2; other bytes read as floats, dozens.
_WIDEST_OCTAVES = 16


def _format_of(path: Path) -> str:
    """By the extension, or else by whether the first bytes are bits."""
    suffix = path.suffix[1:].lower()
    for name, known in _BY_EXTENSION.items():
        if suffix in known.split():
            return name
    values = set(Bytes(path).read(0, _HEAD_BYTES)) if path.is_file() else set()
    if values in ({0, 1}, set(b"01")):
        return "u8"
    if values and values <= _TEXT:
        raise ValueError("it is text; symbols must be binary, or 0 and 1 with nothing between them")
    return "f32"


def _check_floats(values: Samples) -> None:
    sizes = np.log2(np.abs(values[np.isfinite(values) & (values != 0)]))
    if len(sizes) and np.ptp(np.percentile(sizes, [25, 75])) > _WIDEST_OCTAVES:
        raise ValueError("it does not hold float32 symbols; give --format i8, u8 or i16")


def _centred(recording: Recording, values: Samples) -> Recording:
    """Hard bits, whichever two values stand for them, become -1 and 1."""
    levels = np.unique(values)
    if len(levels) != 2 or not np.isfinite(levels).all() or levels[0] < 0 < levels[1]:
        return recording
    middle = levels.mean()
    bits = mapped(recording, lambda samples: np.sign(samples.real - middle))
    return replace(bits, notes=[*recording.notes, "the file holds hard bits, one a value"])


def open_symbols(path: str | Path, symbol_rate: float, sample_format: str | None) -> Recording:
    """Symbols as a real recording, positive for a 1."""
    path = Path(path)
    with blaming(path):
        named = (sample_format or _format_of(path)).lower()
    recording = open_file(path, _SPELLINGS.get(named, named), symbol_rate, None)[0]
    recording.full_scale = 0.0  # a demodulator saturates its soft values on purpose
    if is_pipe(path) and named == "f32":
        return recording
    with blaming(path):
        values = recording.probe()[:, 0].real
        if named == "f32" and not sample_format:
            _check_floats(values)
    return _centred(recording, values)
