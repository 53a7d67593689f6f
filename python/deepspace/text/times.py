"""A table's column of times: dates, Unix time, Julian days or plain seconds."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta

import numpy as np

from ..arrays import Floats
from .cells import Cell
from .values import parse_time, to_utc

_DAY_S = 86400.0
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MJD_AT_EPOCH, _JD_AT_EPOCH = 40587.0, 2440587.5
_DATED_S = (1e8, 4.2e9)  # Unix times from 1973 to 2103. No pass lasts as long as the least
_WIDEST_STEP_DAYS = 0.05  # an hourly table is within it, and rows of seconds are farther apart


def is_date(cell: str) -> bool:
    return bool(re.search(r":|\d[-/]\w|\dT\d", cell))


def _in_utc(start: datetime, heading: str) -> datetime:
    scale = re.search(r"\b(?:m?jd)?(gps|tai|tt|tdb)\b", heading)
    return to_utc(start, scale[1]) if scale else start


def from_dates(cells: list[Cell], heading: str = "") -> tuple[Floats, datetime]:
    """Seconds from the first, and the first."""
    dates = []
    for line, cell in cells:
        try:
            dates.append(parse_time(cell))
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    seconds = np.array([(date - dates[0]).total_seconds() for date in dates])
    return seconds, _in_utc(dates[0], heading)


def _is_mjd(values: Floats, near: datetime | None) -> bool:
    """Seconds of the day are as large, but neither so close together nor about the right date."""
    if near and values.min() <= _MJD_AT_EPOCH + near.timestamp() / _DAY_S <= values.max():
        return True
    return bool(np.median(np.abs(np.diff(values))) < _WIDEST_STEP_DAYS)


def from_numbers(
    values: Floats, heading: str, unit_s: float | None, near: datetime | None
) -> tuple[Floats, datetime | None]:
    """Seconds, and the date of 0 if the numbers are dates. `unit_s` is what the heading says."""
    if re.search(r"\bmjd|modified julian", heading):
        readings = [(_MJD_AT_EPOCH, _DAY_S)]
    elif re.search(r"\bjd|julian", heading):
        readings = [(_JD_AT_EPOCH, _DAY_S)]
    elif unit_s:
        readings = [(0, unit_s)]
    else:
        readings = [(0, 1.0), (0, 1e-3), (0, 1e-6), (0, 1e-9), (_JD_AT_EPOCH, _DAY_S)]
        readings += [(_MJD_AT_EPOCH, _DAY_S)] * _is_mjd(values, near)
    for epoch, scale_s in readings:
        if _DATED_S[0] < (unix_s := (values[0] - epoch) * scale_s) < _DATED_S[1]:
            if not epoch and re.search(r"\b(gps|tai|tt|tdb|et|j2000)\b", heading):
                raise ValueError(f"the epoch of '{heading}' is not known; use Unix time or dates")
            start = _UNIX_EPOCH + timedelta(seconds=float(unix_s))
            return (values - values[0]) * scale_s, _in_utc(start, heading)
    if readings[0][0]:
        raise ValueError(f"{values[0]:.10g} is not a date of the kind that '{heading}' names")
    return values * (unit_s or 1.0), None
