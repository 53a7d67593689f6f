"""A track and its tones, from the results alone."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .figures import column, panels
from .tables import Row


def draw_points(path: str | Path | None, points: Sequence[Row], tones: Sequence[Row] | None) -> Any:
    figure, axes = panels("Doppler track", 2 if tones is None else 3, sharex=True)
    for axis, key, label in zip(axes, ("freq_hz", "cn0_dbhz"), ("Hz", "C/N0, dB-Hz"), strict=False):
        axis.plot(column(points, "t"), column(points, key), ".", markersize=3)
        axis.set_ylabel(label)
        axis.ticklabel_format(axis="y", useOffset=False)
    if tones is not None:
        starts = column(tones, "start_s")
        axes[2].hlines(column(tones, "index"), starts, starts + column(tones, "duration_s"), lw=3)
        axes[2].set_ylabel("tone index")
    axes[-1].set_xlabel("time, s")
    if path:
        figure.savefig(path)
    return figure
