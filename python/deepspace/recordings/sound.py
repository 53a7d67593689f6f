"""Sound files, through libsndfile: WAV, FLAC, Ogg and the rest. Pairs of channels are I and Q."""

from __future__ import annotations

import contextlib
import os
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Samples
from .base import MOST_CHANNELS, DirectFetch, Recording, checked_rate
from .views import mapped

MAGICS = (b"fLaC", b"OggS", b"FORM", b"RIFX", b"riff", b"caff", b".snd")
EXTENSIONS = (".flac", ".ogg", ".oga", ".opus", ".mp3", ".aiff", ".aif", ".w64", ".caf", ".au")
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_BLOCK = 4096  # frames; at most this many are lost at the end of a file that was cut short
# Two channels are one sound if what they do not share is this far down in power. Receiver noise
# keeps IQ well above it; dither and rounding stay below.
_SAME_SOUND = 1e-4


def _open(path: Path) -> Any:
    import soundfile

    class Forwards(soundfile.SoundFile):
        def seekable(self) -> bool:
            """Or soundfile would seek after every read, which restarts a decoder."""
            return False

    try:
        return Forwards(os.fsencode(path))
    except (RuntimeError, TypeError) as error:  # a TypeError asks for the layout of a .raw file
        reason = getattr(error, "error_string", error)
        raise ValueError(f"it is not readable as a sound file: {reason}") from None


def _length(path: Path, notes: list[str]) -> int:
    """The frames that can be read, of which a file that was cut short claims too many."""
    with _open(path) as file, contextlib.suppress(RuntimeError):
        last = file.frames - 1
        if last < 0 or (file.seek(last) == last and len(file.read(1))):
            return int(file.frames)
    length = 0
    with _open(path) as file, contextlib.suppress(RuntimeError):
        block = np.empty((_BLOCK, file.channels), np.float32)
        while count := len(file.read(out=block)):
            length += count
    if not length:
        raise ValueError("it is damaged: no sample can be read")
    notes.append("the length in the header is wrong; the samples were counted")
    return length


class _Reader:
    def __init__(self, path: Path) -> None:
        self.file, self._path = _open(path), path
        self.paired = self.file.channels % 2 == 0
        self.channels = self.file.channels // (1 + self.paired)
        self._position, self._lock = 0, threading.Lock()

    def _read(self, first: int, values: Samples) -> None:
        with self._lock:
            position, self._position = self._position, -1
            try:
                if first != position:
                    self.file.seek(first)
                count = len(self.file.read(out=values))
            except RuntimeError:
                at_s = first / self.file.samplerate
                raise ValueError(f"{self._path} is damaged after {at_s:.1f} s") from None
            self._position = first + count
        values[count:] = 0

    def fetch(self, first: int, count: int) -> Samples:
        values = np.empty((count, self.file.channels), np.float32)
        self._read(first, values)
        return values.view(np.complex64) if self.paired else values.astype(np.complex64)

    def fill(self, first: int, out: Samples) -> int:
        if self.file.channels != 2 or not len(out):
            return 0
        self._read(first, out.view(np.float32).reshape(-1, 2))
        return len(out)


def open_sound(path: Path, rate: float | None) -> Recording:
    reader, notes = _Reader(path), list[str]()
    if reader.file.channels > MOST_CHANNELS:
        raise ValueError(
            f"{reader.file.channels} channels are claimed; the limit is {MOST_CHANNELS}"
        )
    bits = _BITS.get(reader.file.subtype)
    return Recording(
        path.stem,
        DirectFetch(reader.fetch, reader.fill),
        _length(path, notes),
        reader.paired,
        reader.channels,
        checked_rate(rate or reader.file.samplerate),
        full_scale=1 - 2.0 ** (1 - bits) if bits else 0.0,
        notes=notes,
    )


def _in_proportion(pairs: Samples) -> bool:
    weaker, stronger = np.linalg.eigvalsh(pairs.T @ pairs)
    return bool(weaker < _SAME_SOUND * stronger)


def real_if_audio(recording: Recording) -> Recording:
    """A stereo file is real, not IQ, if its channels hold the same sound or one is silent."""
    if not recording.is_complex or recording.channels > 1 or not recording.length:
        return recording
    samples = np.nan_to_num(recording.probe()[:, 0], posinf=0, neginf=0)
    pairs = np.column_stack([samples.real, samples.imag]).astype(float)
    # With the mean alone, a large DC offset would pass; without it, a carrier at exactly 0 Hz.
    if not (_in_proportion(pairs) and _in_proportion(pairs - pairs.mean(0))):
        return recording
    left, right = pairs.var(0)
    audio = mapped(recording, np.real if 2 * left >= right else np.imag)
    note = "the two channels hold one sound, so it was read as audio and not as IQ"
    return replace(audio, is_complex=False, notes=[*recording.notes, note])
