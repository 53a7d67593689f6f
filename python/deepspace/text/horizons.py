"""The range rate in an observer table from JPL Horizons, plain, CSV or JSON."""

from __future__ import annotations

import contextlib
import json
import re
from datetime import datetime

from ..arrays import Floats
from .cells import Cell, decimal_mark, numbers, split, words
from .times import from_dates, from_numbers, is_date

_START, _END = (re.compile(rf'(?m)^[ "]*\$\${word}\b.*') for word in ("SOE", "EOE"))
_DATE = re.compile(r"\W*(?:[\d.]+\s+)?(\d{4}-\w+-\d\d[ T]\d\d:[\d:.]+|\d{7}\.\d+)")


def is_horizons(text: str) -> bool:
    return "$$SOE" in text


def is_geocentric(text: str) -> bool:
    return is_horizons(text) and bool(
        re.search(r"(?i)center-site name\W+(geocentric|body center)", text)
    )


def _plain_cells(heading: str, rows: list[Cell]) -> tuple[list[Cell], list[Cell]]:
    """A value stands under its heading. Counting would miss it: angles and flags hold blanks."""
    left = heading.lower().index("deldot")
    right = left + len("deldot")
    is_last = not words(heading[right:])
    times, rates = [], []
    for line, row in rows:
        under = [m[0] for m in re.finditer(r"\S+", row) if m.start() < right and m.end() > left]
        under = row.split()[-1:] if is_last else under
        date = _DATE.match(row)
        if not date or len(under) != 1 or not re.fullmatch(r"[-+\u2212]?\d*[.,]\d+", under[0]):
            raise ValueError(f"line {line}: expected a date, and a number under deldot")
        times.append((line, date[1]))
        rates.append((line, under[0]))
    return times, rates


def _csv_cells(heading: str, rows: list[Cell]) -> tuple[list[Cell], list[Cell]]:
    (header, *body), _ = split("\n".join([heading, *(row for _, row in rows)]))
    headings = [words(cell) for cell in header.cells]
    at = headings.index("deldot") if "deldot" in headings else len(headings)
    times, rates = [], []
    for (line, _), row in zip(rows, body, strict=True):
        if len(row.cells) <= at or any(row.cells[len(headings) :]):
            raise ValueError(f"line {line}: has {len(row.cells)} cells, unlike the header")
        times.append((line, row.cells[0]))
        rates.append((line, row.cells[at]))
    return times, rates


def range_rates(text: str) -> tuple[Floats, datetime | None, Floats]:
    """Seconds from the first row, its date, and m/s, positive when receding."""
    if text.lstrip().startswith("{"):  # as its API gives it
        with contextlib.suppress(RecursionError):
            text = str(json.loads(text).get("result"))
    start = _START.search(text) if is_horizons(text) else None
    if not start or not (end := _END.search(text, start.end())):
        raise ValueError("the Horizons rows must lie between the lines $$SOE and $$EOE")
    above = text[: start.end()].split("\n")
    heading = next((line for line in above[-2::-1] if words(line)), "")
    if "deldot" not in words(heading).split():
        raise ValueError("it has no column deldot; ask Horizons for an observer table, quantity 20")
    if re.search(r"(?i)zone|UT[-+]\d", heading):
        raise ValueError("its times are in a local zone; ask Horizons for UT")
    lines = enumerate(text[start.end() : end.start()].split("\n"), len(above))
    # Notices, such as that of an elevation cut-off, stand between the rows.
    rows = [(n, line) for n, line in lines if re.match(r"\W*\d", line) and "<" not in line]
    if len(rows) < 2:
        raise ValueError("expected two or more rows between $$SOE and $$EOE")
    delimited = re.search(r"""(?i)[,;\t][ "]*deldot""", heading)
    times, rates = (_csv_cells if delimited else _plain_cells)(heading, rows)
    scale = " ".join(re.findall(r"\b(?:jd)?(tt|tdb)\b", words(heading.split()[0])))
    if is_date(times[0][1]):
        seconds, first = from_dates(times, scale)
        return seconds, first, 1e3 * numbers(rates, decimal_mark(rates, ","))
    mark = decimal_mark(rates, ",")
    return *from_numbers(numbers(times, mark), f"jd {scale}", None, None), 1e3 * numbers(
        rates, mark
    )
