"""Picks the reader for a file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from . import dsn, grmeta, names, raw, sdriq, sigmf, sound, vdif, wav
from .base import Bytes, Encoding, Recording, checked_rate

_HEAD_BYTES = 149  # the longest header by which a format is known, GNU Radio's
_NOT_SAMPLES = {
    ".wav": "it has no WAV header; for bare samples give --format and --sample-rate",
    ".sdriq": "its SDRangel header is damaged; give --format ci16 or ci32, and --sample-rate",
    ".sigmf-data": "its .sigmf-meta file is missing; give --format (cf32, ci16, ci8, cu8 or f32)",
    ".soft": "it holds soft symbols, not samples; use decode --symbols",
    ".ziq": "ZIQ is not supported; have SatDump convert it to cs16",
}


@contextlib.contextmanager
def blaming(path: str | Path | None) -> Iterator[None]:
    """Turns what a bad file raises into a ValueError that names it."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}" if path else str(error)) from None


def is_pipe(path: Path) -> bool:
    return str(path) == "-" or path.is_fifo() or path.is_char_device()


def _open_single(path: Path, named: str | None, rate: float | None) -> Recording:
    """By the file's first bytes, then by its name."""
    suffix, head = path.suffix.lower(), Bytes(path).read(0, _HEAD_BYTES)
    detached = Path(f"{path}.hdr")
    if head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        return sound.real_if_audio(wav.open_wav(path, rate))
    if head.startswith(sound.MAGICS) or (suffix in sound.EXTENSIONS and not named):
        return sound.real_if_audio(sound.open_sound(path, rate))
    if head[:4] in (b"NJPL", b"RDEF"):
        return dsn.open_records(path, rate)
    if sdriq.is_header(head):
        return sdriq.open_sdriq(path, rate)
    if grmeta.is_header(head):
        return grmeta.open_meta_file(path, None, rate)
    if detached.is_file() and grmeta.is_header(Bytes(detached).read(0, _HEAD_BYTES)):
        return grmeta.open_meta_file(path, detached, rate)
    if suffix == ".vdif":
        return vdif.open_vdif(path, rate)
    if named:
        return raw.open_raw(path, Encoding.named(named), rate)
    unknown = "unknown file type; give --format (cf32, ci16, ci8, cu8 or f32)"
    raise ValueError(_NOT_SAMPLES.get(suffix, unknown))


def _open(path: Path, sample_format: str | None, rate: float | None) -> list[Recording]:
    if path.is_dir():
        raise ValueError("it is a folder")
    suffix, named = path.suffix.lower(), sample_format or raw.format_of(path)
    if is_pipe(path):
        if not named:
            raise ValueError("a pipe needs --format (cf32, ci16, ci8, cu8 or f32)")
        return [raw.open_pipe(path, Encoding.named(named), rate)]
    paired = sigmf.meta_path(path).is_file()
    if suffix == ".sigmf-meta" or (paired and (suffix == ".sigmf-data" or not path.is_file())):
        return [sigmf.open_pair(path, rate)]
    if suffix == ".sigmf-collection":
        return sigmf.open_collection(path, rate)
    if suffix == ".sigmf":
        return sigmf.open_archive(path, rate)
    return [_open_single(path, named, rate)]


def open_file(
    path: Path, sample_format: str | None, rate: float | None, centre_hz: float | None
) -> list[Recording]:
    """The recordings that a file holds: one, unless it is a collection."""
    with blaming(path):
        recordings = _open(path, sample_format, None if rate is None else checked_rate(rate))
        for recording in recordings:
            recording.path = path
            if centre_hz is not None:
                recording.centre_hz, recording.tuning = centre_hz, None
                recording.notes = [note for note in recording.notes if "auxi" not in note]
            names.fill_in(recording, path.name)
            if not recording.sample_rate:
                raise ValueError("the file does not state its sample rate; give --sample-rate")
            checked_rate(recording.sample_rate)
        return recordings
