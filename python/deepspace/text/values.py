"""Numbers and times as people write them."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime, timedelta

_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_NUMBER = re.compile(
    r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([kKMG]?)(?i:hz|s/s|sps|bd)?", re.ASCII
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
# How far each time scale is ahead of UTC since the last leap second. TDB is within 2 ms of TT.
_AHEAD_S = {"GPS": 18.0, "TAI": 37.0, "TT": 69.184, "TDB": 69.184}
_LAST_LEAP = datetime(2017, 1, 1, tzinfo=UTC)
_TIME = re.compile(
    r"(?P<year>\d{4})(?:[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)|[-/: ](?P<ordinal>\d{3}))"
    r"(?:[T /:_]\s*(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+|:\d{3,})?))?)?"
    r"\s*(?:Z|UTC?|GMT|(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


def parse_number(text: str) -> float:
    """A finite number such as 48000, 1e6, 2.4M or 22.5 kHz."""
    match = _NUMBER.fullmatch(text.strip().replace("\u2212", "-"))
    value = float(match[1].replace("_", "")) * _PREFIXES[match[2]] if match else math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number such as 48000, 1e6 or 2.4M")
    return float(f"{value:.15g}")


def _year_first(text: str) -> str:
    """Rewrites the dates whose order is beyond doubt: 2026-Mar-08, 8 Mar 2026 and 08.03.2026."""
    if match := re.match(r"(\d\d?)(?:\.(\d\d?)\.|[- ]([A-Za-z]{3})[- ])(\d{4})", text):
        text = f"{match[4]}-{match[2] or match[3]}-{match[1]}{text[match.end() :]}"
    if (match := re.match(r"\d{4}[-/ ]([A-Za-z]{3})[-/ ]", text)) and match[1].lower() in _MONTHS:
        text = f"{text[:4]}-{_MONTHS.index(match[1].lower()) + 1}-{text[match.end() :]}"
    return text


def parse_time(text: str) -> datetime:
    """An ISO 8601 or day-of-year time, in UTC. One without a zone is taken as UTC."""
    match = _TIME.fullmatch(_year_first(text.strip()))
    try:
        if not match:
            time = datetime.fromisoformat(text.strip())
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        year, hour, minute = (int(match[key] or 0) for key in ("year", "h", "m"))
        second = float((match["s"] or "0").replace(",", ".").replace(":", "."))
        if match["ordinal"]:
            day = day_of_year(year, int(match["ordinal"]))
        else:
            day = datetime(year, int(match["month"]), int(match["day"]), tzinfo=UTC)
        if second >= 61:
            raise ValueError
        zone = timedelta(hours=int(match["zone_h"] or 0), minutes=int(match["zone_m"] or 0))
        local = day.replace(hour=hour, minute=minute) + timedelta(seconds=second)
        return local + zone if match["sign"] == "-" else local - zone
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text!r} is not a time such as 2026-03-14T15:09:26Z or 2026-073T15:09:26"
        ) from None


def to_utc(time: datetime, scale: str) -> datetime:
    """From a reading of another time scale."""
    scale = scale.upper()
    if scale in ("UTC", "UT", "UT1", "GMT"):
        return time
    if scale not in _AHEAD_S or time < _LAST_LEAP:
        raise ValueError(
            f"its times are in {scale[:20]!r}; use UTC, or from 2017 on {', '.join(_AHEAD_S)}"
        )
    return time - timedelta(seconds=_AHEAD_S[scale])


def day_of_year(year: int, day: int) -> datetime:
    time = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)
    if time.year != year:
        raise ValueError(f"{year} has no day {day}")
    return time


def format_time(time: datetime) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
