"""Compares what a receiver reported with what was sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .landing import SILENT_DBHZ, Scenario, SentTone

Row = dict[str, Any]


@dataclass(frozen=True)
class TrackScore:
    points: int  # while the signal was there
    bad: int  # unlocked, or more than the tolerance off
    rms_hz: float  # of the rest
    false_locks: int  # more than a second into a blackout


def score_track(sent: Scenario, track: Sequence[Row], tolerance_hz: float = 10.0) -> TrackScore:
    t = np.array([point["t"] for point in track])
    freq = np.array([point["freq_hz"] if point["locked"] else np.inf for point in track])
    error = np.abs(freq - sent.freq_at(t))
    on = sent.level_at(t) > SILENT_DBHZ / 2
    near = (sent.level_at(t - 1) > SILENT_DBHZ / 2) | (sent.level_at(t + 1) > SILENT_DBHZ / 2)
    good = on & (error <= tolerance_hz)
    rms = float(np.sqrt(np.mean(error[good] ** 2))) if good.any() else np.nan
    return TrackScore(
        int(on.sum()), int((on & ~good).sum()), rms, int((np.isfinite(freq) & ~on & ~near).sum())
    )


def heard_during(tone: SentTone, tones: Sequence[Row]) -> Row | None:
    """The reported tone that covers the middle of a sent one."""
    middle = tone.start_s + tone.duration_s / 2
    return next((r for r in tones if 0 <= middle - r["start_s"] < r["duration_s"]), None)


def score_tones(sent: Scenario, tones: Sequence[Row]) -> tuple[int, int]:
    """(wrong or missing, sent), over the tones of full length that no blackout touches."""
    wrong = total = 0
    for tone in sent.tones:
        during = np.linspace(tone.start_s, tone.start_s + tone.duration_s, 20)
        if tone.duration_s > 0.99 * sent.plan.duration_s and sent.level_at(during).min() > -100:
            heard = heard_during(tone, tones)
            total += 1
            wrong += heard is None or heard["index"] != tone.index
    return wrong, total


def is_right(sent: Scenario, heard: Row) -> bool:
    """Whether a reported tone was on the air for most of the time given for it."""
    start, end = heard["start_s"], heard["start_s"] + heard["duration_s"]
    overlap = sum(
        max(0.0, min(end, tone.start_s + tone.duration_s) - max(start, tone.start_s))
        for tone in sent.tones
        if tone.index == heard["index"]
    )
    return overlap > heard["duration_s"] / 3
