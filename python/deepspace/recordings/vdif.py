"""VDIF, through the optional `baseband` package."""

from __future__ import annotations

import threading
from datetime import UTC
from pathlib import Path

import numpy as np

from ..arrays import Samples
from .base import Recording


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
    except Exception as error:  # baseband reports a bad file by many types, assertions included
        hint = "" if rate else "; under a second of VDIF also needs --sample-rate"
        raise ValueError(f"not readable as VDIF ({type(error).__name__}){hint}") from None
    lock = threading.Lock()

    def fetch(first: int, count: int) -> Samples:
        with lock:
            stream.seek(first)
            return np.asarray(stream.read(count), np.complex64).reshape(count, channels)

    return Recording(
        path.stem,
        fetch,
        length,
        bool(stream.complex_data),
        channels,
        float(stream.sample_rate.to_value(units.Hz)),
        start_time=stream.start_time.to_datetime(UTC),
    )
