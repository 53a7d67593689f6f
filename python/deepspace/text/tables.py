"""Tables of numbers against time, as programs, spreadsheets and people save them."""

from __future__ import annotations

import contextlib
import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import NoReturn

import numpy as np

from ..arrays import Floats
from . import horizons, tdm
from .cells import decimal_mark, numbers, split
from .columns import Column, NoColumns, find_columns
from .files import read_text
from .times import from_dates, from_numbers, is_date

__all__ = ["Column", "Table", "read_table", "read_doppler", "read_sky"]

_LIGHT_M_S = 299_792_458.0
LARGEST_OFFSET_HZ = 30e6  # a value beyond it is a sky frequency, since no Doppler is so large
_HALF_DAY_S = 43200
_LARGEST_SHIFT = 3e-4  # of the frequency, at 90 km/s

TIME = Column(
    "time",
    r"t\b|time|utc|epoch|date|sec|elapsed",
    {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
    | dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    loosely=r".*\b(time|utc?\b|date|epoch|m?jd|julian|unix|posix)",
    unlike=r"light|local|\blt\b|integration|zone|step|(utc|gmt) \d|\b(ces?t|[ecmp][sd]t)\b",
)
FREQUENCY = Column(
    "freq_hz",
    r"f\b|.*freq|.*doppler|offset",
    {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    loosely=r".*(shift|carrier|downlink|\b(df|[kmg]?hz)\b)",
    unlike=r"rate\b|drift|dot\b|accel|sigma|\b(err|std|unc)|uplink|\btx\b|transmit|width|\bdb"
    r"|\b(hz|k?m)( per)? s(ec)?\b|\bppm\b|^(cent(er|re)|nominal|rest|lo|tuned)\b",
)
RANGE_RATE = Column(
    "range_rate_m_s",
    r".*(range ?rate|deldot|radial velocity)",
    {"m s": 1.0, "mps": 1.0, "km s": 1e3, "kms": 1e3, "kmps": 1e3, "deldot": 1e3},
)


@dataclass(frozen=True)
class Table:
    times_s: Floats
    columns: dict[str, Floats]
    start_time: datetime | None  # of time 0, where the table gives dates
    unitless: set[str] = field(default_factory=set)  # the columns whose heading names no unit
    is_guessed: bool = False  # it has no headings, and more columns than were taken


def _in_order(table: Table, lines: Sequence[int] = ()) -> Table:
    """In the order of time, without repeated rows."""
    rows = np.column_stack([table.times_s, *table.columns.values()])
    if not np.isfinite(rows).all():
        raise ValueError("it holds a number that is too large")

    def refuse(at: int, why: str) -> NoReturn:
        where = f"line {lines[at]}" if lines else f"row {at + 1}"
        raise ValueError(f"{where}: times must rise from row to row, {why}")

    steps = np.diff(table.times_s)
    if not table.start_time and (steps > 0).any() and steps.min() < -_HALF_DAY_S:
        refuse(int(steps.argmin()) + 1, "and a table that passes midnight needs dates")
    order = np.argsort(table.times_s, kind="stable")
    kept = order[np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(1))]
    if len(kept) < 2:
        raise ValueError("expected two or more different rows")
    if (clashes := np.diff(table.times_s[kept]) == 0).any():
        refuse(kept[clashes.argmax() + 1], "but this one has two values")
    origin_s = table.times_s[kept[0]] if table.start_time else 0.0
    return Table(
        table.times_s[kept] - origin_s,
        {name: values[kept] for name, values in table.columns.items()},
        table.start_time and table.start_time + timedelta(seconds=origin_s),
        table.unitless,
        table.is_guessed,
    )


def _parse(text: str, columns: Sequence[Column], near: datetime | None = None) -> Table:
    rows, delimiter = split(text)
    found = find_columns(rows, delimiter, (TIME, *columns))
    heading, cells = found["time"]
    if dated := is_date(cells[0][1]):
        del found["time"]
    mark = decimal_mark([cell for _, column in found.values() for cell in column], delimiter)
    times, start = (
        from_dates(cells, heading)
        if dated
        else from_numbers(numbers(cells, mark), heading, TIME.unit(heading), near)
    )
    units = {c.name: c.unit(found[c.name][0]) for c in columns if c.name in found}
    values = {name: (unit or 1) * numbers(found[name][1], mark) for name, unit in units.items()}
    unitless = {name for name, unit in units.items() if not unit}
    width = next(len(row.cells) for row in rows if row.line == cells[0][0])
    is_guessed = not heading and width > 1 + len(values) + (" " in cells[0][1] and delimiter == " ")
    table = Table(times, values, start, unitless, is_guessed)
    return _in_order(table, [line for line, _ in cells])


@contextlib.contextmanager
def _reading(path: str | Path) -> Iterator[str]:
    text = read_text(path)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            yield text
    except (ValueError, OverflowError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def read_table(path: str | Path, *columns: Column) -> Table:
    """Reads time and the columns given: by their headings, or in order if there are none."""
    with _reading(path) as text:
        return _parse(text, columns)


def _doppler_table(text: str, near: datetime | None) -> Table:
    """With one column, of frequency or of range rate."""
    if horizons.is_horizons(text):
        times, start, rates = horizons.range_rates(text)
        return _in_order(Table(times, {RANGE_RATE.name: rates}, start))
    if tdm.is_tdm(text):
        found = tdm.observations(text)
        times = np.array([(each.time - found[0].time).total_seconds() for each in found])
        name = (FREQUENCY if found[0].is_frequency else RANGE_RATE).name
        table = Table(times, {name: np.array([each.value for each in found])}, found[0].time)
        return _in_order(table, [each.line for each in found])
    try:
        return _parse(text, [FREQUENCY], near)
    except NoColumns as error:
        with contextlib.suppress(NoColumns):
            if not (table := _parse(text, [RANGE_RATE], near)).unitless:
                return table
        raise ValueError(f"{error}, or a range rate with its unit, km/s or m/s") from None


def _offsets(table: Table, centre_hz: float | None, notes: list[str]) -> Floats:
    if RANGE_RATE.name in table.columns:
        if not centre_hz:
            raise ValueError("a range rate needs the recording's centre frequency (--centre-freq)")
        notes.append("the table's range rate was taken as one-way, sent at the centre frequency")
        return -centre_hz * table.columns[RANGE_RATE.name] / _LIGHT_M_S
    freqs = table.columns[FREQUENCY.name]
    if centre_hz and abs(freqs[0] / centre_hz - 1) < 0.01:
        return freqs - centre_hz
    if centre_hz and table.unitless and table.start_time and np.ptp(freqs):
        for scale in FREQUENCY.units.values():
            if np.abs(freqs * scale / centre_hz - 1).max() < _LARGEST_SHIFT:
                notes.append(f"the table was taken as sky frequency in units of {scale:g} Hz")
                return freqs * scale - centre_hz
    if abs(freqs[0]) > LARGEST_OFFSET_HZ:
        centre = f"{centre_hz / 1e6:.3f} MHz" if centre_hz else "unknown"
        raise ValueError(
            f"it holds sky frequencies near {freqs[0] / 1e6:.3f} MHz, but the recording's centre "
            f"frequency (--centre-freq) is {centre}"
        )
    return freqs


def read_sky(path: str | Path) -> tuple[float, datetime | None] | None:
    """The middle of a table's sky frequencies, and its first date; None if it has none of those."""
    with _reading(path) as text:
        table = _doppler_table(text, None)
    freqs = table.columns.get(FREQUENCY.name)
    if freqs is None or abs(freqs[0]) <= LARGEST_OFFSET_HZ:
        return None
    return float(freqs.min() + freqs.max()) / 2, table.start_time


def read_doppler(
    path: str | Path,
    start_time: datetime | None = None,
    centre_hz: float | None = None,
    notes: list[str] | None = None,
) -> tuple[Floats, Floats]:
    """Seconds from the first sample, and Hz from the centre, from a table, a TDM or Horizons.

    Dates count from `start_time`, or from the first row if it is unknown. Frequencies within 1% of
    `centre_hz` are sky frequencies. What was assumed is added to `notes`.
    """
    notes = [] if notes is None else notes
    with _reading(path) as text:
        table = _doppler_table(text, start_time)
        times, freqs = table.times_s, _offsets(table, centre_hz, notes)
    if horizons.is_geocentric(text):
        notes.append(
            "the Horizons table is for the Earth's centre, and lacks the station's own motion: "
            "up to 1.55 Hz for each MHz"
        )
    if table.is_guessed:
        notes.append("the table has no headings; the column after its times was taken as frequency")
    if table.start_time and start_time:
        times = times + (table.start_time - start_time).total_seconds()
    elif table.start_time:
        notes.append("the table's first row was put at the first sample; give --start-time")
    return times, freqs
