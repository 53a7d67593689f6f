"""Recordings made from others, without copying: parts, channels and mirror images."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Samples
from .base import DirectFetch, Recording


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


def mapped(recording: Recording, change: Callable[[Samples], Samples]) -> Recording:
    """With a function applied to each sample. A pipe still streams."""

    def fill(first: int, out: Samples) -> int:
        count = recording.read_into(first, out)
        out[:count] = change(out[:count])
        return count

    def fetch(first: int, count: int) -> Samples:
        return change(recording.read(first, count)).astype(np.complex64, copy=False)

    return replace(recording, fetch=DirectFetch(fetch, fill))


def mirrored(recording: Recording) -> Recording:
    """With I and Q swapped."""
    return mapped(recording, lambda samples: 1j * np.conj(samples))


def before_converter(recording: Recording, lo_hz: float) -> Recording:
    """As it was on the sky, before a downconverter. A negative `lo_hz` is an oscillator above the
    signal, which mirrors the spectrum."""
    if recording.centre_hz is None:
        raise ValueError(f"--lo needs the tuned frequency of {recording.name}; give --centre-freq")
    if lo_hz < 0 and not recording.is_complex:
        raise ValueError(f"a negative --lo mirrors the spectrum, and {recording.name} is not IQ")
    sign, tuned = (-1 if lo_hz < 0 else 1), recording.tuning
    return replace(
        mirrored(recording) if lo_hz < 0 else recording,
        centre_hz=sign * (lo_hz + recording.centre_hz),
        tuning=(lambda t: sign * (lo_hz + tuned(t))) if tuned else None,
    )


def side_by_side(recordings: Sequence[Recording]) -> Recording:
    """Simultaneous recordings as the channels of one."""
    if not recordings:
        raise ValueError("give one recording or more")
    if len(recordings) == 1:
        return recordings[0]
    if len({(r.sample_rate, r.is_complex, r.centre_hz, r.start_time) for r in recordings}) > 1:
        raise ValueError(
            f"{', '.join(r.name for r in recordings)} differ in rate, centre or start, so they "
            "cannot be channels of one recording; open each by itself"
        )
    return replace(
        recordings[0],
        fetch=lambda first, count: np.hstack([r.read(first, count) for r in recordings]),
        length=min(r.length or 0 for r in recordings),
        channels=sum(r.channels for r in recordings),
        notes=list(dict.fromkeys(note for r in recordings for note in r.notes)),
    )
