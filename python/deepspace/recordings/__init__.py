"""One reader for every recording format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..arrays import Samples
from ..text.values import parse_time
from . import names
from .base import Recording, check_dates, checked_rate
from .joining import join_consecutive
from .opening import blaming, open_file
from .views import channel_of, cut, mirrored, side_by_side

__all__ = [
    "Recording",
    "open_recording",
    "open_recordings",
    "from_array",
    "cut",
    "channel_of",
    "stream_description",
]
_LOCAL_NOTE = "the time in the file name is local, in an unknown zone; give --start-time"


def open_recordings(
    paths: Sequence[str | Path | Recording],
    sample_format: str | None = None,
    sample_rate: float | None = None,
    centre_hz: float | None = None,
    start_time: datetime | str | None = None,
    swap_iq: bool = False,
    start_s: float = 0.0,
    duration_s: float | None = None,
) -> list[Recording]:
    """One recording for each antenna: files that follow each other in time are joined, and a SigMF
    collection gives its streams. A Recording may stand for a path, and is never joined. The other
    arguments are those of `open_recording`."""
    parts = []
    for path in paths:
        if not isinstance(path, Recording):
            parts += open_file(Path(path), sample_format, sample_rate, centre_hz)
        elif centre_hz is None:
            parts.append(replace(path, path=None))
        else:
            parts.append(replace(path, path=None, centre_hz=centre_hz, tuning=None))
    recordings = []
    with blaming(parts[0].path if len(paths) == 1 else None):
        for recording in join_consecutive(parts, trust_times=not start_time):
            if start_time:
                recording.start_time = (
                    parse_time(start_time) if isinstance(start_time, str) else start_time
                )
                if names.TIME_NOTE in recording.notes:
                    recording.notes.remove(names.TIME_NOTE)
            elif recording.local_time:
                recording.notes.append(_LOCAL_NOTE)
            check_dates(recording)
            if swap_iq and recording.is_complex:
                recording = mirrored(recording)
            recordings.append(cut(recording, start_s, duration_s))
    return recordings


def open_recording(
    path: str | Path | Sequence[str | Path],
    sample_format: str | None = None,
    sample_rate: float | None = None,
    centre_hz: float | None = None,
    start_time: datetime | str | None = None,
    swap_iq: bool = False,
    start_s: float = 0.0,
    duration_s: float | None = None,
) -> Recording:
    """Opens a recording of any format. What is given here overrides what the file says.

    path: a file, "-" for standard input, or a list of files. Those that follow each other in time
        are joined, and simultaneous ones become channels.
    sample_format: of raw samples: "cf32", "ci16", "ci8", "cu8", "f32" or another SigMF datatype.
    sample_rate: samples a second.
    centre_hz: the sky frequency of 0 Hz.
    start_time: of the file's first sample: a datetime, or ISO text, which is UTC without a zone.
    swap_iq: mirrors the spectrum.
    start_s, duration_s: the part to read, in seconds from the first sample.

    The result's `read(first, count)` gives complex64 by sample and channel, and its `notes` say
    what was assumed. A file that cannot be read raises ValueError.
    """
    paths = path if isinstance(path, list | tuple) else [path]
    options = sample_format, sample_rate, centre_hz, start_time, swap_iq, start_s, duration_s
    return side_by_side(open_recordings(paths, *options))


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
