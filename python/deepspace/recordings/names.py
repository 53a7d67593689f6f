"""What recording programs put in their file names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from .base import Recording

TIME_NOTE = "the start time, as UTC, was taken from the file name"
_STAMP = r"(?P<Y>\d{4})(?P<m>\d\d)(?P<d>\d\d)_(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)"
_CLOCK = r"(?P<H>\d\d)-(?P<M>\d\d)-(?P<S>\d\d)"
_DATE = r"(?P<Y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)"
SATDUMP = (
    rf"{_DATE}_{_CLOCK}(?:-(?P<ms>\d{{1,3}}))?"
    r"_(?P<rate>\d+(?:\.\d+)?)SPS_(?P<freq>\d+(?:\.\d+)?)Hz"
)
_SDRPP = rf"(?P<freq>\d+)Hz_{_CLOCK}_(?P<d>\d\d)-(?P<m>\d\d)-(?P<Y>\d{{4}})"  # in local time
_FLOAT = r"\d+(?:\.\d+)?(?:e[-+]?\d\d?)?"
_OSMOCOM = rf"-f(?P<freq>{_FLOAT})-s(?P<rate>{_FLOAT})-t{_STAMP.replace('_', '')}"  # likewise
_PATTERNS = (
    rf"gqrx_{_STAMP}_(?P<freq>\d+)(?:_(?P<rate>\d+)_fc)?",
    rf"{_STAMP}Z?_(?P<freq>\d+(?:\.\d+)?)(?P<prefix>[kM]?)H[zZ]",  # SDR#, SDRuno, HDSDR
    rf"satnogs_\d+_{_DATE}T{_CLOCK}",
    SATDUMP,
    _SDRPP,
    _OSMOCOM,
)


@dataclass(frozen=True)
class NameFacts:
    centre_hz: float | None = None
    start_time: datetime | None = None
    sample_rate: float | None = None
    local_time: datetime | None = None
    time_step_s: float = 1.0


def facts_in(name: str) -> NameFacts:
    for pattern in _PATTERNS:
        if match := re.search(pattern, name):
            parts = match.groupdict()
            year, month, day, hour, minute, second = (int(parts[key]) for key in "YmdHMS")
            try:
                time = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
                time += timedelta(milliseconds=int(parts.get("ms") or 0))
            except ValueError:
                time = None
            scale = {"k": 1e3, "M": 1e6}.get(parts.get("prefix", ""), 1.0)
            local = pattern in (_SDRPP, _OSMOCOM)
            return NameFacts(
                float(parts.get("freq") or 0) * scale or None,
                None if local else time,
                float(parts.get("rate") or 0) or None,
                time if local else None,
                1e-3 if parts.get("ms") else 1.0,
            )
    return NameFacts()


def fill_in(recording: Recording, name: str) -> None:
    """Takes from the name what the file itself does not say."""
    facts = facts_in(name)
    if not recording.start_time:
        recording.local_time, recording.time_step_s = facts.local_time, facts.time_step_s
    for key, note in (
        ("sample_rate", "the sample rate was taken from the file name"),
        ("centre_hz", "the centre frequency was taken from the file name"),
        ("start_time", TIME_NOTE),
    ):
        if not getattr(recording, key) and getattr(facts, key):
            setattr(recording, key, getattr(facts, key))
            recording.notes.append(note)
