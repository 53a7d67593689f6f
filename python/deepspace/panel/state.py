"""What a receiver's messages say of the pass. Nothing here depends on Qt."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from ..arrays import Floats, Samples

Row = dict[str, Any]
LAMPS = ("carrier", "subcarrier", "symbols", "frames")
TRACE_POINTS = 600  # over the history shown: about one for each pixel
TONES_KEPT = 100
SYMBOLS_SHOWN = 1024
# Points come as often as reports on the symbols. After this many without, the link has none.
POINTS_HOLD_REPORTS = 10
# The frame lamp outlasts one lost frame, and the delay between the ports of a fast link.
FRAME_HOLD_PERIODS, FRAME_HOLD_S = 2.5, 1.0
# A stage reports before those after it. One that falls this far behind is gone: the link changed.
SILENCE_S = 1.0


class Trace:
    """A value against time, thinned to a bounded number of points. NaN is a gap."""

    def __init__(self, history_s: float) -> None:
        self._step_s = history_s / TRACE_POINTS
        self._points: deque[tuple[float, float]] = deque(maxlen=TRACE_POINTS)

    def add(self, t: float, value: float | None) -> None:
        point = t, math.nan if value is None else value
        if not self._points or t // self._step_s > self._points[-1][0] // self._step_s:
            self._points.append(point)
        elif t < self._points[-1][0] - self._step_s:  # another receiver has taken over
            self._points = deque([point], TRACE_POINTS)
        elif math.isnan(point[1]):  # a loss of lock shows, however short
            self._points[-1] = point

    def since(self, start_s: float) -> tuple[Floats, Floats]:
        points = np.array([p for p in self._points if p[0] >= start_s]).reshape(-1, 2)
        return points[:, 0], points[:, 1]


class PassState:
    """Takes each message by the name of its port.

    `lamps` has True for locked, False for not, and None for a stage that does not report.
    """

    def __init__(self, history_s: float = 60.0) -> None:
        self.history_s = history_s
        self.t = 0.0  # of the newest status
        self.lamps: dict[str, bool | None] = dict.fromkeys(LAMPS)
        self.now: Row = dict.fromkeys(("freq_hz", "cn0_dbhz", "esn0_db", "symbol_rate"))
        self.counts = dict.fromkeys(
            ("frames", "checked", "corrected_bytes", "corrected_symbols", "slips", "tones"), 0
        )
        self.frames_unseen = 0  # that came faster than they could be read
        self.traces = {key: Trace(history_s) for key in ("freq_hz", "cn0_dbhz", "esn0_db")}
        self.antenna_traces: list[Trace] = []
        self.antennas: Row = {}
        self.tones: deque[Row] = deque(maxlen=TONES_KEPT)
        self.link_text = ""
        self.last_fix: Row = {}  # the track's last locked point, which long integration may give
        self._lost_s: dict[str, float] = {}  # when each stage last lost lock
        self._told_s = dict.fromkeys(LAMPS, math.inf)
        self._has_status = False
        self._points: Samples = np.zeros(0, np.complex64)
        self._reports_since_points = 0
        self._symbols_s = 0.0
        self._frame_s = self._frame_seen_s = -math.inf  # the last marker, and when it was told
        self._frame_period_s = math.inf

    def take(self, port: str, row: Row) -> None:
        getattr(self, f"_take_{port}")(row)

    def _set_lamp(self, name: str, row: Row) -> None:
        if self.lamps[name] and not row["locked"]:
            self._lost_s[name] = row["t"]
            # Later stages say nothing until this one's search has passed their samples on.
            for later in LAMPS[LAMPS.index(name) + 1 :]:
                self.lamps[later] = self.lamps[later] and False
            if name != "frames":
                self.now.update(esn0_db=None, symbol_rate=None)
        # A loop can hold on to what leaks through a coasting one, which is no reception.
        fed = all(self.lamps[earlier] is not False for earlier in LAMPS[: LAMPS.index(name)])
        self.lamps[name] = row["locked"] and fed
        self.t, self._told_s[name] = max(self.t, row["t"]), row["t"]

    def _note(self, row: Row, *keys: str) -> None:
        for key in keys:
            self.now[key] = row.get(key) if row["locked"] else None
            if key in self.traces:
                self.traces[key].add(row["t"], self.now[key])

    def _take_carrier(self, row: Row) -> None:
        self._set_lamp("carrier", row)
        self._note(row, "freq_hz", "cn0_dbhz")

    def _take_status(self, row: Row) -> None:
        self._has_status = True
        self._take_carrier(row)

    def _take_track(self, row: Row) -> None:
        if row["locked"]:
            self.last_fix = row
        if not self._has_status:  # which says the same, sooner
            self._take_carrier(row)

    def _take_subcarrier(self, row: Row) -> None:
        self._set_lamp("subcarrier", row)

    def _take_symbols(self, row: Row) -> None:
        for name in "carrier", "subcarrier":
            if row["t"] - self._told_s[name] > SILENCE_S:
                self.lamps[name] = None
        if self.lamps["carrier"] is None:
            self.now.update(freq_hz=None, cn0_dbhz=None)
        self._set_lamp("symbols", row)
        self._note(row, "esn0_db", "symbol_rate")
        self.counts["slips"], self._symbols_s = row.get("slips", 0), row["t"]
        self._reports_since_points += 1
        hold_s = FRAME_HOLD_PERIODS * self._frame_period_s + FRAME_HOLD_S
        fresh = row["t"] - self._frame_seen_s < hold_s
        self._set_lamp("frames", {"t": row["t"], "locked": row["locked"] and fresh})

    def _take_constellation(self, row: Row) -> None:
        self._points = np.append(self._points, row["points"])[-SYMBOLS_SHOWN:]
        self._reports_since_points = 0

    @property
    def points(self) -> Samples:
        """The newest symbols in I and Q, if the receiver gives them."""
        return self._points[: 0 if self._reports_since_points > POINTS_HOLD_REPORTS else None]

    def _take_frames(self, row: Row) -> None:
        self.counts["frames"] += 1
        for key in "checked", "corrected_bytes", "corrected_symbols":
            self.counts[key] += max(row.get(key) or 0, 0)
        # A frame is told one period after its marker or later, and the next marker is no nearer.
        t = row.get("t", self._symbols_s)
        spacing_s = t - self._frame_s if self.counts["frames"] > 1 else self._symbols_s - t
        self._frame_period_s = max(min(spacing_s, 2 * self._frame_period_s + FRAME_HOLD_S), 0)
        self._frame_s, self._frame_seen_s = t, max(self._symbols_s, t)
        self.lamps["frames"] = self.lamps["symbols"] is not False

    def _take_tones(self, row: Row) -> None:
        """A tone replaces the provisional ones that lie mostly within it."""
        final = not row.get("provisional")
        self.counts["tones"] += final
        half_s = row["duration_s"] / 2
        same = [tone for tone in self.tones if abs(tone["start_s"] - row["start_s"]) <= half_s]
        for tone in same:
            if tone.get("provisional"):
                self.tones.remove(tone)
        if final or all(tone.get("provisional") for tone in same):
            self.tones = deque(sorted([*self.tones, row], key=lambda t: t["start_s"]), TONES_KEPT)

    _take_provisional = _take_tones

    def _take_antennas(self, row: Row) -> None:
        self.antennas = row
        while len(self.antenna_traces) < len(row["cn0_dbhz"]):
            self.antenna_traces.append(Trace(self.history_s))
        for trace, cn0_dbhz in zip(self.antenna_traces, row["cn0_dbhz"], strict=False):
            trace.add(row["t"], cn0_dbhz)

    def _take_link(self, row: Row) -> None:
        self.link_text = row.get("text", "")

    @property
    def waiting_for(self) -> str | None:
        """The first stage that is not locked; None when all are."""
        if not any(lamp is not None for lamp in self.lamps.values()):
            return "signal"
        return next((name for name, lamp in self.lamps.items() if lamp is False), None)

    def was_lost(self, stage: str | None) -> bool:
        return stage in self._lost_s and not self.lamps[stage]

    def headline(self) -> str:
        stage = self.waiting_for
        if stage is None:
            return "Locked"
        wanted = stage if stage in ("symbols", "frames") else f"a {stage}"
        if self.was_lost(stage):
            return f"Lost at {self._lost_s[stage]:.1f} s: searching for {wanted}"
        return f"Searching for {wanted}"
