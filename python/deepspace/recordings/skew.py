"""Mends the sound cards and drivers that deliver Q a sample after I, or before it.

A received signal is circular, so the correlation of I with Q is odd about a lag of 0. With such a
fault it is odd about a lag of one sample instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Samples
from .base import Recording

_SIGMAS = 5  # by which the correlation must fail to be odd about 0
_MOST_LEFT = 0.1  # of that failure's square, about the other lag
_REACH = 3  # lags either side that are compared


def _lateness(samples: Samples) -> int:
    """The samples by which Q is late: -1, 0 or 1."""
    steps = np.diff(np.nan_to_num(samples, posinf=0, neginf=0).astype(complex))  # which have no DC
    i, q, n = steps.real, steps.imag, len(steps) - 2 * _REACH - 2
    if n < 100 or not (power := np.sqrt(np.mean(i**2) * np.mean(q**2))):
        return 0
    middle = _REACH + 1
    correlation = np.array([np.mean(i[middle:][:n] * q[k:][:n]) for k in range(2 * middle + 1)])

    def evenness(lag: int) -> float:
        about = correlation[middle + lag - _REACH :][: 2 * _REACH + 1] / power
        return float(np.mean((about + about[::-1]) ** 2) / 4)

    best = min((-1, 1), key=evenness)
    is_clear = evenness(0) * n > _SIGMAS**2 and evenness(best) < _MOST_LEFT * evenness(0)
    return best if is_clear else 0


def without_skew(recording: Recording) -> Recording:
    """For a file of one IQ channel; any other is returned as it is."""
    is_file = recording.length and not recording.pace
    if not (is_file and recording.is_complex and recording.channels == 1):
        return recording
    if not (late := _lateness(recording.probe()[:, 0])):
        return recording

    def fetch(first: int, count: int) -> Samples:
        pair = recording.read(first, count + 1)
        later = np.concatenate([pair[1:], pair[-1:]])[:count]
        i, q = (pair[:count], later) if late > 0 else (later, pair[:count])
        return np.asarray(i.real + 1j * q.imag, np.complex64)

    note = f"{'Q' if late > 0 else 'I'} was a sample late, and has been put back in step"
    return replace(recording, fetch=fetch, notes=[*recording.notes, note])
