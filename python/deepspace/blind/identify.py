"""What a recording holds, with no options."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Samples
from ..links import Link
from ..recordings import Recording, cut, from_array
from .ladder import Ladder, on_ladder
from .readings import readings
from .several import best_of, every_signal
from .signal import EVERYWHERE, Signal, Window
from .survey import Spectrum, holds_anything_new, steps_of, total
from .verify import IN_QUADRATURE, bare_link

__all__ = ["Ladder", "Signal", "candidates", "identify", "identify_all"]

EXCERPTS = (1 << 20, 1 << 22)  # samples: the longer one is for weak or slow signals
MOST_PLACES = 12
GLANCE = 1 << 18  # samples
STRONG_LINE_DBHZ = 23.0  # about the least that 0.4 s shows
SIDEBAND_DB = 12.0  # the most by which a subcarrier's sideband exceeds its carrier, at 81 degrees


def excerpts(recording: Recording, surveyed: bool = True) -> Iterator[tuple[int, Samples]]:
    """The start, then longer, then places spread over the rest.

    If `surveyed`, those are left out that show only white noise, or what the last one showed.
    """
    length = recording.length or EXCERPTS[-1]
    count = min(MOST_PLACES, -(-length // EXCERPTS[-1]))
    starts = np.linspace(0, max(length - EXCERPTS[-1], 0), count).astype(int)
    places = [(0, EXCERPTS[0])] if length > 1.5 * EXCERPTS[0] else []
    reference: Spectrum | None = None
    for first, size in places + [(int(start), EXCERPTS[-1]) for start in starts]:
        samples = recording.read(first, size)[:, 0]
        samples = samples if recording.is_complex else samples.real
        steps = steps_of(samples, recording.sample_rate) if surveyed else []
        if holds_anything_new(steps, reference):
            yield first, samples
            reference = total(steps) if steps and size == EXCERPTS[-1] else None


def candidates(
    recording: Recording, ladder: Ladder | None = None, window: Window = EVERYWHERE
) -> Iterator[Signal]:
    """What each excerpt shows: the likeliest reading, and at times others."""
    rate = recording.sample_rate
    for first, samples in excerpts(recording, not ladder):
        for signal in readings(samples, rate, window):
            part = samples[round(signal.start_s * rate) :][: round(signal.length_s * rate)]
            signal = signal.later(first / rate)
            yield on_ladder(signal, part, rate, ladder) if ladder and len(part) else signal


def _draw(recording: Recording, path: str | Path | None, signal: Signal) -> Any:
    from ..reports.identify_figure import draw_identification

    return draw_identification(path, recording, signal)


def identify(
    recording: Recording | Samples,
    ladder: Ladder | float | None = None,
    *,
    sample_rate: float | None = None,
    min_freq_hz: float | None = None,
    max_freq_hz: float | None = None,
) -> Signal:
    """A signal's modulation, carrier_hz, subcarrier_hz, symbol_rate, esn0_db and timing.

    Give a recording, or an array of samples and then their rate in samples/s. With a `Ladder`, the
    symbol rate is one of its rungs. With frequency limits (Hz from the centre), only a carrier
    between them is taken. What is absent is None, and a modulation that is none of ours is
    "unknown". Memory and time do not grow with the recording's length.
    """
    if ladder is not None and not isinstance(ladder, Ladder):
        ladder, sample_rate = None, ladder
    if not isinstance(recording, Recording):
        if sample_rate is None:
            raise ValueError("an array of samples needs its sample_rate")
        if np.ndim(recording) != 1:
            raise ValueError(f"samples must have one dimension, not {np.ndim(recording)}")
        recording = from_array(recording, float(sample_rate))
    window = Window.of(recording.sample_rate, not recording.is_complex, min_freq_hz, max_freq_hz)
    signals = candidates(recording, ladder, window)
    return replace(best_of(signals, ladder is None), draw=partial(_draw, recording))


def suppressed_carrier(
    recording: Recording, min_freq_hz: float | None, max_freq_hz: float | None
) -> Link | None:
    """The modulation at a recording's start, if that is a suppressed carrier. It must be too strong
    to be the sideband of a carrier that went unseen."""
    rate = recording.sample_rate
    start = cut(recording, 0, GLANCE / rate)
    search = _native.ChirpSearch(rate, resolution_hz=10, periodograms=4, max_rate_hz_s=0)
    samples = np.nan_to_num(start.read(0, GLANCE)[:, 0])
    if len(samples) < GLANCE / 8 or len(samples) < 0.5 * rate:
        return None
    line = search.acquire(samples)
    if line.detected and line.cn0_dbhz > STRONG_LINE_DBHZ:
        return None
    signal = identify(start, min_freq_hz=min_freq_hz, max_freq_hz=max_freq_hz)
    is_suppressed = signal.is_verified and signal.modulation in ("bpsk", *IN_QUADRATURE)
    if not is_suppressed or signal.esn0_db is None or signal.symbol_rate is None:
        return None
    data_dbhz = signal.esn0_db + 10 * np.log10(signal.symbol_rate)
    return bare_link(signal, rate) if data_dbhz > STRONG_LINE_DBHZ + SIDEBAND_DB else None


def identify_all(
    recording: Recording, min_freq_hz: float | None = None, max_freq_hz: float | None = None
) -> list[Signal]:
    """Every signal in the band. They are taken from one excerpt, the one that shows the most, since
    Doppler would make one signal many."""
    rate, best = recording.sample_rate, list[Signal]()
    window = Window.of(rate, not recording.is_complex, min_freq_hz, max_freq_hz)

    def worth(signals: list[Signal]) -> list[int]:
        return sorted((signal.rank for signal in signals), reverse=True)

    for first, samples in excerpts(recording):
        found = [signal.later(first / rate) for signal in every_signal(samples, rate, window)]
        best = max(best, found, key=worth)
    return best
