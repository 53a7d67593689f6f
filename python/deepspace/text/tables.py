"""Tables of numbers against time, as spreadsheets and people save them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from ..arrays import Floats
from .files import read_text
from .values import parse_time

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Column:
    """A column whose heading matches `pattern`. `units` scales it, by how the heading ends."""

    name: str
    pattern: str
    units: dict[str, float] = field(default_factory=dict)
    required: bool = True


TIME = Column(
    "time",
    r"t\b|time|utc|epoch|date|sec|elapsed",
    {"ms": 1e-3, "min": 60, "minutes": 60, "h": 3600, "hours": 3600},
)
FREQUENCY = Column("freq_hz", r"f\b|.*freq|.*doppler(?! rate)|offset", {"khz": 1e3, "mhz": 1e6})


@dataclass(frozen=True)
class Table:
    times_s: Floats
    columns: dict[str, Floats]
    start_time: datetime | None  # of time 0, where the table gives dates


def _words(heading: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", heading.lower()))


def _split(text: str) -> tuple[list[Row], str]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    data = [line for _, line in lines if re.match(r"""[\s,;|"'=]*[-+\u2212.]?\d""", line)][:50]
    mark = next((m for m in "\t;|," if sum(m in line for line in data) > len(data) / 2), " ")
    if mark == "," and all(re.fullmatch(r"\s*-?\d+(,\d+)?(\s+-?\d+(,\d+)?)+\s*", x) for x in data):
        mark = " "
    rows = []
    for n, line in lines:
        line = line.strip(" ").lstrip("#%") if re.match(r"\s*[#%]\s*\D", line) else line
        if mark == " ":
            line = re.sub(r"(?<=-\d\d) (?=\d\d:)|(?<=-\d{3}) (?=\d\d:)", "T", line.strip())
            line = re.sub(r"\s+(?=[(\[])", "", line)
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        rows.append((n, [cell.strip().strip("'=\"").strip() for cell in cells]))
    return rows, mark


def _find_header(rows: list[Row], columns: Sequence[Column]) -> tuple[int, dict[str, int]] | None:
    for at, (_, cells) in enumerate(rows[:100]):
        places: dict[str, int] = {}
        for column in columns:
            matches = (
                i
                for i, cell in enumerate(cells)
                if i not in places.values() and re.match(column.pattern, _words(cell))
            )
            if (place := next(matches, None)) is not None:
                places[column.name] = place
        if all(column.name in places for column in columns if column.required):
            return at, places
    return None


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark, from any cell that leaves no doubt."""
    for _, cell in cells:
        if "," in cell and "." in cell:
            return "," if cell.rindex(",") > cell.rindex(".") else "."
    unclear = r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}"
    for _, cell in cells:
        for mark, other in (",", "."), (".", ","):
            if mark in cell and not re.fullmatch(unclear, cell):
                return other if cell.count(mark) > 1 else mark
    for line, cell in cells:
        if "," in cell or ("." in cell and delimiter == ";"):
            raise ValueError(
                f"line {line}: '{cell}' may have a decimal mark or a thousands separator; "
                "save the table with decimal points, commas between columns, and no grouping"
            )
    return "."


def _number(line: int, cell: str, mark: str) -> float:
    text = re.sub("[ '\u2019]", "", cell).replace("\u2212", "-")
    group = "." if mark == "," else ","
    if re.fullmatch(rf"[-+]?\d{{1,3}}(\{group}\d{{3}})+(\{mark}\d*)?", text):
        text = text.replace(group, "")
    try:
        value = math.nan if group in text else float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"line {line}: {cell!r} is not a number")
    return value


def _parse(text: str, columns: Sequence[Column]) -> Table:
    rows, delimiter = _split(text)
    starts_with_digit = re.compile(r"[-+\u2212.]?\d")
    header: list[str] = []
    if found := _find_header(rows, columns):
        header, places, rows = rows[found[0]][1], found[1], rows[found[0] + 1 :]
    else:
        first = next((i for i, r in enumerate(rows) if starts_with_digit.match(r[1][0])), 0)
        names = [column.name for column in columns]
        if first and len(rows[first - 1][1]) > 1 and all(rows[first - 1][1]):
            raise ValueError(
                f"line {rows[first - 1][0]}: expected columns named {', '.join(names)}"
            )
        rows = rows[first:]
        places = {name: i for i, name in enumerate(names) if rows and i < len(rows[0][1])}
    # Notes and repeated headers hold no number in any of the columns.
    rows = [
        (line, cells)
        for line, cells in rows
        if any(i < len(cells) and starts_with_digit.match(cells[i]) for i in places.values())
    ]
    if len(rows) < 2 or any(c.required and c.name not in places for c in columns):
        raise ValueError(f"expected two or more rows of {', '.join(c.name for c in columns)}")
    for line, cells in rows:
        if len(cells) <= max(places.values()) or (header and any(cells[len(header) :])):
            raise ValueError(f"line {line}: has {len(cells)} cells, unlike the header")

    cells_of = {name: [(line, cells[i]) for line, cells in rows] for name, i in places.items()}
    values: dict[str, Floats] = {}
    start = None
    if re.search(r":|\d[-/]\d", cells_of["time"][0][1]):
        dates = []
        for line, cell in cells_of.pop("time"):
            try:
                dates.append(parse_time(cell))
            except ValueError as error:
                raise ValueError(f"line {line}: {error}") from None
        start = dates[0]
        values["time"] = np.array([(date - dates[0]).total_seconds() for date in dates])
    mark = _decimal_mark([cell for cells in cells_of.values() for cell in cells], delimiter)
    for column in columns:
        if column.name in cells_of:
            heading = " " + _words(header[places[column.name]]) if header else ""
            scale = next((s for u, s in column.units.items() if heading.endswith(" " + u)), 1.0)
            values[column.name] = scale * np.array(
                [_number(line, cell, mark) for line, cell in cells_of[column.name]]
            )
    times = values.pop("time")
    if (stalls := np.flatnonzero(np.diff(times) <= 0)).size:
        raise ValueError(f"line {rows[stalls[0] + 1][0]}: times must rise from row to row")
    return Table(times, values, start)


def read_table(path: str | Path, *columns: Column) -> Table:
    """Reads time and the columns given: by their headings, or in order if there are none."""
    text = read_text(path)
    try:
        return _parse(text, (TIME, *columns))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def read_doppler(
    path: str | Path, start_time: datetime | None = None, centre_hz: float | None = None
) -> tuple[Floats, Floats]:
    """Seconds from the first sample, and Hz from the centre.

    Dates count from `start_time`, or from the first row if it is unknown. Frequencies within 1% of
    `centre_hz` are sky frequencies.
    """
    table = read_table(path, FREQUENCY)
    times, freqs = table.times_s, table.columns["freq_hz"]
    if table.start_time and start_time:
        times = times + (table.start_time - start_time).total_seconds()
    if centre_hz and abs(freqs[0] / centre_hz - 1) < 0.01:
        freqs = freqs - centre_hz
    return times, freqs
