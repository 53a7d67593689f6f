"""One reader for every recording format."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..arrays import Samples
from ..text.values import parse_time
from . import dsn, grmeta, names, raw, sigmf, vdif, wav
from .base import Bytes, DirectFetch, Encoding, Recording, checked_rate

__all__ = ["Recording", "open_recording", "from_array", "cut", "channel_of", "stream_description"]


def _open(path: Path, sample_format: str | None, rate: float | None) -> Recording:
    """Picks the reader by the file's first bytes, then by its name."""
    suffix = path.suffix.lower()
    named = sample_format or raw.format_of(path)
    if str(path) == "-" or path.is_fifo() or path.is_char_device():
        if not named:
            raise ValueError("a pipe needs --format (cf32, ci16, ci8, cu8 or f32)")
        return raw.open_pipe(path, Encoding.named(named), rate)
    paired = sigmf.meta_path(path).is_file()
    if suffix == ".sigmf-meta" or (paired and (suffix == ".sigmf-data" or not path.is_file())):
        return sigmf.open_pair(path, rate)
    head = Bytes(path).read(0, 149)
    detached = Path(f"{path}.hdr")
    if head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        return wav.open_wav(path, rate)
    if head[:4] in (b"NJPL", b"RDEF"):
        return dsn.open_records(path, rate)
    if grmeta.is_header(head):
        return grmeta.open_meta_file(path, None, rate)
    if detached.is_file() and grmeta.is_header(Bytes(detached).read(0, 149)):
        return grmeta.open_meta_file(path, detached, rate)
    if suffix == ".sigmf":
        return sigmf.open_archive(path, rate)
    if suffix == ".vdif":
        return vdif.open_vdif(path, rate)
    if named:
        return raw.open_raw(path, Encoding.named(named), rate)
    if suffix == ".wav":
        raise ValueError("it has no WAV header; for bare samples give --format and --sample-rate")
    missing = "its .sigmf-meta file is missing" if suffix == ".sigmf-data" else "unknown file type"
    raise ValueError(f"{missing}; give --format (cf32, ci16, ci8, cu8 or f32)")


def _fill_in_from_name(recording: Recording, name: str) -> None:
    facts = names.facts_in(name)
    for key, words in (
        ("sample_rate", "sample rate"),
        ("centre_hz", "centre frequency"),
        ("start_time", "start time, as UTC,"),
    ):
        if not getattr(recording, key) and getattr(facts, key):
            setattr(recording, key, getattr(facts, key))
            recording.notes.append(f"the {words} was taken from the file name")


def open_recording(
    path: str | Path,
    sample_format: str | None = None,
    sample_rate: float | None = None,
    centre_hz: float | None = None,
    start_time: datetime | str | None = None,
    swap_iq: bool = False,
    start_s: float = 0.0,
    duration_s: float | None = None,
) -> Recording:
    """Opens a file, or standard input for "-". What is given here overrides what the file says."""
    path = Path(path)
    try:
        if path.is_dir():
            raise ValueError("it is a folder")
        recording = _open(
            path, sample_format, None if sample_rate is None else checked_rate(sample_rate)
        )
        if centre_hz is not None:
            recording.centre_hz, recording.tuning = centre_hz, None
        if start_time:
            recording.start_time = (
                parse_time(start_time) if isinstance(start_time, str) else start_time
            )
        _fill_in_from_name(recording, path.name)
        if not recording.sample_rate:
            raise ValueError("the file does not state its sample rate; give --sample-rate")
        if swap_iq and recording.is_complex:
            fetch = recording.fetch
            recording.fetch = lambda first, count: 1j * np.conj(fetch(first, count))
        return cut(recording, start_s, duration_s)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def cut(recording: Recording, start_s: float, duration_s: float | None = None) -> Recording:
    """A part of a recording. Its `offset_s` says where it begins."""
    if start_s < 0 or (duration_s is not None and duration_s <= 0):
        raise ValueError("--start cannot be negative, and --duration must be positive")
    skip = round(start_s * recording.sample_rate)
    if skip and recording.length is not None and skip >= recording.length:
        raise ValueError(f"--start {start_s:g} lies beyond its {recording.duration_s:.3f} s")
    limits = [] if recording.length is None else [recording.length - skip]
    limits += [] if duration_s is None else [round(duration_s * recording.sample_rate)]
    return replace(
        recording,
        fetch=DirectFetch(
            lambda first, count: recording.read(first + skip, count),
            lambda first, out: recording.read_into(first + skip, out),
        ),
        length=min(limits, default=None),
        offset_s=recording.offset_s + skip / recording.sample_rate,
    )


def channel_of(recording: Recording, channel: int) -> Recording:
    if not 0 <= channel < recording.channels:
        raise ValueError(f"{recording.name} has channels 0 to {recording.channels - 1} only")
    if recording.channels == 1:
        return recording
    return replace(
        recording,
        name=f"{recording.name}:{channel}",
        fetch=lambda first, count: recording.read(first, count)[:, channel : channel + 1],
        channels=1,
        notes=recording.notes if channel == 0 else [],
    )


def stream_description(name: str, sample_rate: float) -> Recording:
    """Describes samples that come from a block, and so cannot be read here."""
    return Recording(name, lambda *_: np.zeros((0, 1), np.complex64), None, sample_rate=sample_rate)


def from_array(samples: Samples, sample_rate: float, name: str = "samples") -> Recording:
    """Samples in memory as a recording."""
    column = np.asarray(samples, np.complex64).reshape(-1, 1)
    return Recording(
        name,
        lambda first, count: column[first : first + count],
        len(column),
        bool(np.iscomplexobj(samples)),
        sample_rate=checked_rate(sample_rate),
    )
