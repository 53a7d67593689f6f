"""Lock, Doppler, Es/N0 and the soft symbols of a decoding."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .figures import column, panels
from .tables import Row


def draw_decoding(
    path: str | Path | None,
    title: str,
    carrier: Sequence[Row],
    clock: Sequence[Row],
    frames: Sequence[Row],
    symbols_file: Path | None,
) -> Any:
    heights = [2, 3, 3, 4] if symbols_file else [2, 3, 3]
    figure, axes = panels(title, len(heights), sharex=True, height_ratios=heights)
    lock, doppler, level, soft = (axes[i] for i in (0, 1, 2, -1))
    slips = [b for a, b in zip(clock, clock[1:], strict=False) if b["slips"] > a["slips"]]
    rows = {
        "slips": slips,
        "frames": frames,
        "symbol lock": [row for row in clock if row["locked"]],
        "carrier lock": [row for row in carrier if row["locked"]],
    }
    for height, events in enumerate(rows.values()):
        lock.plot(column(events, "t"), [height] * len(events), "|", color=f"C{3 - height}")
    lock.set_yticks(range(len(rows)), list(rows))
    lock.set_ylim(-0.6, 3.6)
    doppler.plot(column(carrier, "t"), column(carrier, "freq_hz"), ".", markersize=2)
    doppler.set_ylabel("carrier, Hz")
    doppler.ticklabel_format(axis="y", useOffset=False)
    level.plot(column(clock, "t"), column(clock, "esn0_db"), ".", markersize=2)
    level.set_ylabel("Es/N0, dB")
    if clock and symbols_file and symbols_file.stat().st_size >= 4:
        symbols = np.memmap(symbols_file, np.float32, "r")
        shown = np.array(symbols[:: len(symbols) // 20000 + 1])
        times = np.linspace(clock[0]["t"], clock[-1]["t"], len(shown))
        soft.plot(times, shown, ".", markersize=1, alpha=0.3)
        soft.set(ylabel="soft symbols", ylim=(-3, 3))
    soft.set_xlabel("time, s")
    if path:
        figure.savefig(path)
    return figure
