"""The waterfall with the track over it, C/N0, the tones, and the carrier's stability."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..recordings import Recording
from .figures import column, panels
from .stability import Residuals, allan_deviation, residuals
from .tables import Row


def _waterfall(axis: Any, recording: Recording, freqs: Floats) -> None:
    """Reads a few hundred slices, so that any length takes the same time."""
    rate, length = recording.sample_rate, recording.length or 0
    low, high = (-rate / 2 if recording.is_complex else 0), rate / 2
    if np.isfinite(freqs).any():
        margin = max(0.15 * (np.nanmax(freqs) - np.nanmin(freqs)), min(200, rate / 10))
        low, high = max(low, np.nanmin(freqs) - margin), min(high, np.nanmax(freqs) + margin)
    size = int(min(np.clip(400 * rate / max(high - low, 1), 256, 1 << 16), length // 8))
    if size < 16 or low >= high:
        return
    starts = np.linspace(0, length - size, 400).astype(int)
    looks = int(np.clip((starts[1] - starts[0]) // size, 1, max(1, 40000 // size)))
    starts = np.minimum(starts, length - size * looks)
    bins = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate))
    shown = (bins >= low) & (bins <= high)
    slices = []
    for start in starts:
        samples = np.nan_to_num(recording.read(start, size * looks)[:, 0], posinf=0, neginf=0)
        frames = samples[: len(samples) // size * size].reshape(-1, size) * np.hanning(size)
        slices.append(np.fft.fftshift(np.mean(abs(np.fft.fft(frames)) ** 2, 0))[shown])
    level = 10 * np.log10(np.array(slices).T + 1e-30)
    if level.size:
        floor = np.median(level)
        axis.imshow(
            level,
            origin="lower",
            aspect="auto",
            cmap="Greys",
            extent=(recording.offset_s, recording.offset_s + length / rate, low, high),
            vmin=floor - 1,
            vmax=max(np.percentile(level, 99.9), floor + 5),
        )


def _stability(axes: Any, left: Residuals, centre_hz: float | None) -> None:
    axes[0].plot(left.t, left.cycles, ".-", markersize=2, lw=0.6)
    axes[0].set_ylabel(f"phase residual, cycles\n(longest arc, degree {left.degree})")
    if len(axes) > 1:
        taus, deviations = allan_deviation(left.t, left.cycles)
        axes[1].loglog(taus, deviations / (centre_hz or 1), "o-")
        axes[1].set_ylabel("Allan deviation" + ("" if centre_hz else ", Hz"))
        axes[1].set_xlabel("averaging time, s")


def draw_track(
    path: Path,
    recording: Recording,
    track: Sequence[Row],
    tones: Sequence[Row] | None = None,
    sent: Sequence[Row] = (),
) -> None:
    left = residuals(track) if tones is None else None  # a lander's course is no polynomial
    timed = 2 if tones is None and not left else 3
    with_allan = left is not None and len(allan_deviation(left.t, left.cycles)[0]) > 1
    figure, axes = panels(recording.name, timed + with_allan)
    for axis in axes[1:timed]:
        axis.sharex(axes[0])
    if left:
        _stability(axes[2:], left, recording.centre_hz)
    t, freqs = column(track, "t"), column(track, "freq_hz")
    _waterfall(axes[0], recording, freqs)
    axes[0].plot(t, freqs, ".", color="tab:red", markersize=2 if len(t) > 60 else 6, label="track")
    axes[0].set_ylabel("frequency, Hz")
    axes[0].legend(loc="best")
    axes[1].plot(t, column(track, "cn0_dbhz"), ".-", markersize=2 if len(t) > 60 else 6, lw=0.8)
    axes[1].set_ylabel("carrier C/N0, dB-Hz")
    if tones is not None:
        for rows, style in (
            (sent, {"color": "silver", "lw": 8, "label": "sent"}),
            ([r for r in tones if r["confidence"] >= 0.99], {"lw": 2, "label": "received"}),
            ([r for r in tones if r["confidence"] < 0.99], {"color": "orange", "label": "unsure"}),
        ):
            if rows:
                starts = column(rows, "start_s")
                axes[2].hlines(
                    column(rows, "index"), starts, starts + column(rows, "duration_s"), **style
                )
                axes[2].legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes[2].set_ylabel("tone index")
    axes[timed - 1].set_xlabel("time, s")
    figure.savefig(path)
