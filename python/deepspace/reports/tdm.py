"""A CCSDS Tracking Data Message (503.0-B-2) of received frequency."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta
from typing import IO

from ..recordings import Recording
from .tables import Row


def _name(text: str) -> str:
    """Only what cannot end a line or start a keyword."""
    return re.sub(r"[^A-Za-z0-9_.+-]+", "_", text)[:60] or "UNKNOWN"


def _epoch(time: datetime) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S.%f")


class TdmWriter:
    """Mean frequencies over `interval_s`, or without it the frequencies at each instant.

    It writes nothing until it has a value, since a TDM cannot be empty.
    """

    def __init__(
        self,
        file: IO[str],
        recording: Recording,
        spacecraft: str,
        station: str,
        interval_s: float | None = None,
        transmit_hz: float | None = None,
    ) -> None:
        self._interval_s, self._transmit_hz = interval_s, transmit_hz
        self._file, self._recording = file, recording
        self._names = _name(spacecraft), _name(station)
        self._offset_hz = float(round(recording.centre_at(recording.offset_s) or 0))
        self._start: datetime | None = None

    def _begin(self) -> datetime:
        recording = self._recording
        comments = [f"One-way received frequency from {_name(recording.name)}"]
        if not recording.start_time:
            comments.append("The start time is unknown: epochs count from 2000-01-01")
        if recording.centre_hz is None:
            comments.append("The centre frequency is unknown: values are offsets from it")
        if not self._interval_s:
            comments.append("Values hold at their epochs, and are not means over a count")
        lines = [
            "CCSDS_TDM_VERS = 2.0",
            *(f"COMMENT {comment}" for comment in comments),
            f"CREATION_DATE = {_epoch(datetime.now(UTC))}",
            f"ORIGINATOR = {self._names[1]}",
            "META_START",
            "TIME_SYSTEM = UTC",
            f"PARTICIPANT_1 = {self._names[0]}",
            f"PARTICIPANT_2 = {self._names[1]}",
            "MODE = SEQUENTIAL",
            "PATH = 1,2",
            "TIMETAG_REF = RECEIVE",
            *([f"INTEGRATION_INTERVAL = {self._interval_s!r}"] if self._interval_s else []),
            "INTEGRATION_REF = MIDDLE",
            f"FREQ_OFFSET = {self._offset_hz:.1f}",
            "META_STOP",
            "DATA_START",
        ]
        start = recording.start_time or datetime(2000, 1, 1, tzinfo=UTC)
        if self._transmit_hz:
            lines.append(f"TRANSMIT_FREQ_1 = {_epoch(start)} {self._transmit_hz:.6f}")
        self._file.write("\n".join(lines) + "\n")
        return start

    def add(self, point: Row) -> None:
        freq_hz = point["mean_freq_hz" if self._interval_s else "freq_hz"]
        if freq_hz is None:
            return
        self._start = self._start or self._begin()
        value = (self._recording.centre_at(point["t"]) or 0) - self._offset_hz + freq_hz
        time = self._start + timedelta(seconds=point["t"])
        self._file.write(f"RECEIVE_FREQ_2 = {_epoch(time)} {value:.6f}\n")

    def close(self) -> bool:
        """Says whether anything was written."""
        if self._start:
            self._file.write("DATA_STOP\n")
        return bool(self._start)
