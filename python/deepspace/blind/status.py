"""The status messages and monitor outputs of the blind receiver, as the demodulator gives them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from .channel import Output, Row

INTERVAL_S = 0.05


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


class StatusReporter:
    """Time runs on when one channel takes over from another, and nothing is said twice."""

    def __init__(
        self, publish: Callable[[str, Row], None], monitor: Callable[[Floats], None] | None
    ) -> None:
        self._publish, self._monitor = publish, monitor
        self._said: dict[str, tuple[float, bool]] = {}  # for each port: when, and whether locked
        self._monitored_s = -math.inf
        self._slips = 0

    def _say(self, port: str, t: float, locked: bool, bandwidth_hz: float, **values: Any) -> None:
        last_s, was_locked = self._said.get(port, (-math.inf, False))
        if t >= last_s + INTERVAL_S or (t > last_s and locked != was_locked):
            self._said[port] = t, locked
            self._publish(
                port, {"t": t, **values, "loop_bandwidth_hz": bandwidth_hz, "locked": locked}
            )

    def searching(self, t: float) -> None:
        self._say("carrier", t, False, 0.0, freq_hz=None, cn0_dbhz=None)
        self._say("symbols", t, False, 0.0, symbol_rate=None, esn0_db=None, slips=self._slips)

    def report(self, out: Output) -> None:
        for port, rows in ("carrier", out.carrier), ("subcarrier", out.subcarrier):
            for row in rows:
                freq_hz, cn0_dbhz = (row.freq_hz, _db(row.cn0_hz)) if row.locked else (None, None)
                self._say(
                    port,
                    row.t,
                    row.locked,
                    row.loop_bandwidth_hz,
                    freq_hz=freq_hz,
                    cn0_dbhz=cn0_dbhz,
                )
        for row in out.clock:
            if row.t < self._monitored_s:
                continue
            self._monitored_s, self._slips = row.t, self._slips + row.slipped
            esn0_db = _db(row.esn0) if row.locked else None
            values = {"symbol_rate": row.symbol_rate, "esn0_db": esn0_db, "slips": self._slips}
            self._say("symbols", row.t, row.locked, row.loop_bandwidth_hz, **values)
            if self._monitor and row.count:
                block = np.empty((4, row.count), np.float32)
                block[0] = out.symbols[row.first - out.clock[0].first :][: row.count]
                block[1:] = [[row.freq_hz], [esn0_db or 0], [row.locked]]
                self._monitor(block)
