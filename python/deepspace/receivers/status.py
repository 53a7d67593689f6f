"""A receiver's state once for each second of signal, from the messages of its loops."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .running import Row, Run

# A loop says nothing while it searches. A live second that none has reported on by this long after
# its samples came is given as they last stood.
_PATIENCE_S = 1.5
# A recording's second waits for the frames that began in it: until a later one has come, or the
# loops are this many symbols on, which is more than any decoder and its buffer hold.
_DECODING_SYMBOLS = 1 << 19


class StatusClock:
    """`ports` are the receiver's status ports, in the order of its stages."""

    def __init__(self, run: Run, ports: Sequence[str], tell: Callable[[Row], None]) -> None:
        self._feed, self._tell = run.feed, tell
        self._rows: dict[str, deque[Row]] = {port: deque() for port in ports}
        self._last = ports[-1]
        self._frame_times: deque[float] = deque()
        self._frames = 0
        self._next_s = 1
        self._arrivals: deque[tuple[float, float]] = deque()  # when so many seconds had been read
        for port in ports:
            run.on(port, partial(self._add, port))
        if "symbols" in ports:
            run.on("frames", lambda row: self._frame_times.append(row["t"]))

    def _add(self, port: str, row: Row) -> None:
        rows = self._rows[port]
        if rows and math.ceil(rows[-1]["t"]) == math.ceil(row["t"]):
            rows.pop()
        rows.append(dict(row))

    def _state(self, port: str, t: float) -> Row:
        rows = self._rows[port]
        while len(rows) > 1 and rows[1]["t"] <= t:
            rows.popleft()
        # Every change of lock is reported, so a loop's last word holds until its next.
        return rows[0] if rows and rows[0]["t"] <= t else {"locked": False}

    def _status(self, t: float) -> Row:
        states = {port: self._state(port, t) for port in self._rows}
        carrier = next(iter(states.values()))
        stages = {port: state["locked"] for port, state in states.items() if self._rows[port]}
        status: dict[str, Any] = {
            "t": t + self._feed.origin_s,
            "locked": states[self._last]["locked"] and all(stages.values()),
            **{key: carrier.get(key) for key in ("freq_hz", "cn0_dbhz")},
        }
        if "symbols" not in states:
            return status
        while self._frame_times and self._frame_times[0] <= t:
            self._frames += 1
            self._frame_times.popleft()
        return {
            **status,
            "esn0_db": states["symbols"].get("esn0_db") if status["locked"] else None,
            "frames": self._frames,
            "stages": stages,
        }

    def poll(self, ended: bool = False) -> None:
        rows, read_s, now = self._rows[self._last], self._feed.seconds_read(), time.monotonic()
        until_s = read_s if ended else rows[-1]["t"] if rows else 0
        if rows and self._last == "symbols" and not (ended or self._feed.live):
            decoded_s = until_s - _DECODING_SYMBOLS / rows[-1]["symbol_rate"]
            framed_s = self._frame_times[-1] if self._frame_times else 0
            until_s = min(until_s, max(decoded_s, framed_s))
        if self._feed.live:
            self._arrivals.append((now, read_s))
        while self._arrivals and self._arrivals[0][0] < now - _PATIENCE_S:
            came, seconds = self._arrivals.popleft()
            # Input that comes faster than real time says nothing of how late a report is.
            if read_s - seconds < 2 * (now - came):
                until_s = max(until_s, seconds)
        while self._next_s <= until_s:
            self._tell(self._status(self._next_s))
            self._next_s += 1
