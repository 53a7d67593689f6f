"""What recording programs put in their file names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime

_STAMP = r"(?P<Y>\d{4})(?P<m>\d\d)(?P<d>\d\d)_(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)"
_CLOCK = r"(?P<H>\d\d)-(?P<M>\d\d)-(?P<S>\d\d)"
_PATTERNS = (
    rf"gqrx_{_STAMP}_(?P<freq>\d+)(?:_(?P<rate>\d+)_fc)?",
    rf"{_STAMP}Z?_(?P<freq>\d+(?:\.\d+)?)(?P<prefix>[kM]?)Hz",  # SDR#, SDRuno, HDSDR
    rf"(?P<freq>\d+)Hz_{_CLOCK}_(?P<d>\d\d)-(?P<m>\d\d)-(?P<Y>\d{{4}})",  # SDR++
)


@dataclass(frozen=True)
class NameFacts:
    centre_hz: float | None = None
    start_time: datetime | None = None
    sample_rate: float | None = None


def facts_in(name: str) -> NameFacts:
    for pattern in _PATTERNS:
        if match := re.search(pattern, name):
            parts = match.groupdict()
            year, month, day, hour, minute, second = (int(parts[key]) for key in "YmdHMS")
            try:
                time = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
            except ValueError:
                time = None
            scale = {"k": 1e3, "M": 1e6}.get(parts.get("prefix", ""), 1.0)
            return NameFacts(
                float(parts["freq"]) * scale, time, float(parts.get("rate") or 0) or None
            )
    return NameFacts()
