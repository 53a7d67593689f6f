"""VDIF, through the optional `baseband` package."""

from __future__ import annotations

import threading
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Samples
from .base import Recording


def _lower_sidebands(stream: Any) -> list[int]:
    """The channels whose frequency runs backwards. Only EDV 3 headers say, thread by thread."""
    if stream.header0.edv != 3:
        return []
    with stream.fh_raw.temporary_offset(0) as file:
        frames = sorted(file.read_frameset().frames, key=lambda frame: frame["thread_id"])
    upper = np.repeat([bool(frame["sideband"]) for frame in frames], stream.header0.nchan)
    return [int(channel) for channel in np.flatnonzero(~upper)]


def open_vdif(path: Path, rate: float | None) -> Recording:
    try:
        from astropy import units
        from astropy.utils import iers
        from baseband import vdif
    except ImportError:
        raise ValueError("VDIF needs the optional package baseband: pip install baseband") from None
    iers.conf.auto_download = False  # astropy would otherwise fetch leap seconds
    iers.conf.auto_max_age = None
    try:
        stream = vdif.open(str(path), "rs", sample_rate=rate and rate * units.Hz, squeeze=False)
        length, channels = stream.shape[0], int(np.prod(stream.shape[1:]))
        lower, start = _lower_sidebands(stream), stream.start_time.to_datetime(UTC)
    except Exception as error:  # baseband reports a bad file by many types, assertions included
        hint = "" if rate else "; under a second of VDIF also needs --sample-rate"
        raise ValueError(f"not readable as VDIF ({type(error).__name__}){hint}") from None
    lock = threading.Lock()

    def fetch(first: int, count: int) -> Samples:
        with lock:
            try:
                stream.seek(first)
                samples = np.asarray(stream.read(count), np.complex64).reshape(count, channels)
            except Exception as error:
                raise ValueError(f"{path}: damaged VDIF ({type(error).__name__})") from None
        if stream.complex_data:
            samples[:, lower] = samples[:, lower].conj()
        else:  # a shift by half the sample rate turns a real band over
            samples[1 - first % 2 :: 2, lower] *= -1
        return samples

    notes = []
    if lower:
        edge = "" if stream.complex_data else ", so 0 Hz is the band's lower edge"
        notes.append(f"{len(lower)} of {channels} channels were lower sideband, and mirrored{edge}")
    return Recording(
        path.stem,
        fetch,
        length,
        bool(stream.complex_data),
        channels,
        float(stream.sample_rate.to_value(units.Hz)),
        start_time=start,
        notes=notes,
    )
