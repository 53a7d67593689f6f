"""The Doppler in a CCSDS Tracking Data Message (503.0-B-2), as keywords or as XML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from .values import parse_number, parse_time, to_utc

_FREQUENCY = re.compile(r"RECEIVE_FREQ(_[1-5])?")
_RANGE_RATE = re.compile(r"DOPPLER_(INSTANTANEOUS|INTEGRATED)")
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}  # of the integration interval


@dataclass(frozen=True)
class Observation:
    line: int
    time: datetime
    value: float  # Hz, or m/s and positive when receding
    is_frequency: bool


def is_tdm(text: str) -> bool:
    return "CCSDS_TDM_VERS" in text[:4096].upper()


def _entries(text: str) -> Iterator[tuple[int, str, str]]:
    """Line, keyword and value. An observation's value is its epoch and its number."""
    is_xml, epoch = text.lstrip().startswith("<"), ""
    for n, line in enumerate(text.split("\n"), 1):
        if not is_xml:
            key, _, value = line.partition("=")
            yield n, key.strip().upper(), value.partition("[")[0].strip()
            continue
        for key, value in re.findall(r"<(?:\w+:)?(\w+)(?:\s[^<>]*)?>([^<]*)", line):
            if key == "EPOCH":
                epoch = value
            elif _FREQUENCY.fullmatch(key) or _RANGE_RATE.fullmatch(key):
                yield n, key, f"{epoch} {value}"
            else:
                yield n, "META_START" if key == "metadata" else key, value.strip()


def _number(text: str) -> float:
    parse_number(text)  # which checks it, but rounds a sky frequency
    return float(text.replace("\u2212", "-"))


def _observation(line: int, key: str, value: str, meta: dict[str, str]) -> Observation:
    *epoch, number = value.split() or [""]
    time = to_utc(parse_time(" ".join(epoch)), meta.get("TIME_SYSTEM", "UTC"))
    if meta.get("TIMETAG_REF", "RECEIVE").upper() != "RECEIVE":
        raise ValueError("its epochs must be times of reception (TIMETAG_REF = RECEIVE)")
    if key != "DOPPLER_INSTANTANEOUS":
        share = _TO_MIDDLE.get(meta.get("INTEGRATION_REF", "").upper(), 0.0)
        time += timedelta(seconds=share * _number(meta.get("INTEGRATION_INTERVAL", "0")))
    if _FREQUENCY.fullmatch(key):
        return Observation(
            line, time, _number(meta.get("FREQ_OFFSET", "0")) + _number(number), True
        )
    return Observation(line, time, 1e3 * _number(number), False)


def observations(text: str) -> list[Observation]:
    """The received frequencies of all segments, or else their one-way range rates."""
    found: list[Observation] = []
    meta: dict[str, str] = {}
    for line, key, value in _entries(text):
        is_one_way = meta.get("PATH", "").count(",") < 2
        if key == "META_START":
            meta = {}
        elif _FREQUENCY.fullmatch(key) or (_RANGE_RATE.fullmatch(key) and is_one_way):
            try:
                found.append(_observation(line, key, value, meta))
            except (ValueError, OverflowError) as error:
                raise ValueError(f"line {line}: {error}") from None
        else:
            meta[key] = value
    found = [each for each in found if each.is_frequency] or found
    if len(found) < 2:
        raise ValueError("expected two or more values of RECEIVE_FREQ, or of one-way DOPPLER")
    return found
