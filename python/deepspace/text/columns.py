"""Finds a table's columns, by their headings or their order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from .cells import Cell, Row, is_numeric, words

_MOST_TITLE_ROWS = 200
_UNIT = re.compile(r"(|[mun]?s|sec|min|h|days?|utc|[kmg]?hz|(k?m|hz) s|k?m|deg|db( hz)?)")
_DAY = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}|\d{4}[-/]\d{3}")
_CLOCK = re.compile(r"\d\d?:\d\d.*")


@dataclass(frozen=True)
class Column:
    """A column whose heading matches `pattern`, or failing that `loosely`, and never `unlike`.
    `units` scales it, by a word of the heading."""

    name: str
    pattern: str
    units: dict[str, float] = field(default_factory=dict)
    required: bool = True
    loosely: str = "(?!)"
    unlike: str = "(?!)"

    def candidates(self, headings: list[str]) -> list[int]:
        return [
            i
            for pattern in (self.pattern, self.loosely)
            for i, heading in enumerate(headings)
            if re.match(pattern, heading) and not re.search(self.unlike, heading)
        ]

    def unit(self, heading: str) -> float | None:
        """The last that the heading names; of two that end together, the longer."""
        padded = f" {heading} "
        ends = {u: padded.rfind(f" {u} ") + len(u) for u in self.units if f" {u} " in padded}
        return self.units[max(ends, key=lambda u: (ends[u], len(u)))] if ends else None


class NoColumns(ValueError):
    """The table has headings, but not those wanted."""


def _places(header: list[str], columns: Sequence[Column], body: list[Row]) -> dict[str, int]:
    """Of several columns that fit, the first that varies: a nominal frequency does not."""
    places: dict[str, int] = {}
    for column in columns:
        free = [i for i in column.candidates(header) if i not in places.values()]
        varying = (i for i in free if len({tuple(row.cells[i : i + 1]) for row in body}) > 1)
        if free:
            places[column.name] = next(varying, free[0])
    return places if all(c.name in places for c in columns if c.required) else {}


def _holds_data(row: Row, places: dict[str, int]) -> bool:
    """Notes and repeated headers hold no number in any of the columns."""
    cells = (row.cells[i] for i in places.values() if i < len(row.cells))
    return not row.is_comment and any(map(is_numeric, cells))


def _with_units(headings: list[str]) -> list[str]:
    """Where blanks are delimiters, a unit after a heading belongs to it."""
    joined = headings[:1]
    for heading in headings[1:]:
        if re.fullmatch(r"[mun]?s|[kmg]?hz|(k?m|hz) s|km|deg|db", heading):
            joined[-1] += f" {heading}"
        else:
            joined.append(heading)
    return joined


def _find_header(
    rows: list[Row], delimiter: str, columns: Sequence[Column]
) -> tuple[list[str], list[Row]] | None:
    """The last row of fitting headings above the data, since a title may fit too; and the rest."""
    header: list[str] = []
    places: dict[str, int] = {}
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        headings = [words(cell) for cell in row.cells]
        is_data = sum(map(is_numeric, row.cells)) > 1 or not row.cells[0][:1].isalpha()
        if is_data and _holds_data(row, places):
            return header, rows[at:]
        if header and len(headings) == len(header) and all(map(_UNIT.fullmatch, headings)):
            header = [f"{name} {unit}".strip() for name, unit in zip(header, headings, strict=True)]
            continue
        headings = _with_units(headings) if delimiter == " " else headings
        if found := _places(headings, columns, []):
            # Prose in a comment has more words than the data has columns.
            below = next((r for r in rows[at:][:_MOST_TITLE_ROWS] if _holds_data(r, found)), None)
            if below and not (row.is_comment and len(headings) > len(below.cells)):
                header, places = headings, found
    return None


def _join_date_and_clock(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Makes one cell of a date and the time of day beside it."""

    def date_at(cells: list[str]) -> int | None:
        dates = (i for i, cell in enumerate(cells[:-1]) if _DAY.fullmatch(cell))
        return next((i for i in dates if _CLOCK.fullmatch(cells[i + 1])), None)

    def joined(cells: list[str], i: int | None) -> list[str]:
        return cells if i is None else [*cells[:i], " ".join(cells[i : i + 2]), *cells[i + 2 :]]

    at = date_at(rows[0].cells) if rows else None
    if at is None:
        return header, rows
    if re.match(r"$|time|utc?\b|hms|hh?\b|hour|clock", "".join(header[at + 1 : at + 2])):
        header = joined(header, at) if header else header
    return header, [row._replace(cells=joined(row.cells, date_at(row.cells))) for row in rows]


def _is_title(row: Row, width: int, delimiter: str, columns: Sequence[Column]) -> bool:
    """Whether the row above the data can be ignored: it is no header, and names no unit."""
    prose = re.sub(r"\d+ \w+", "", words(" ".join(row.cells)))
    if any(column.unit(prose) not in (None, 1) for column in columns):
        return False
    if len(row.cells) != width:
        return row.is_comment or (delimiter == " " and width == 2)
    headings = [words(cell) for cell in row.cells]
    return row.is_comment and not any(column.candidates(headings) for column in columns)


def _denies_order(row: Row, width: int, columns: Sequence[Column]) -> bool:
    """Whether a comment lists the columns, in its own way, and has one of ours in another place."""
    headings = [words(part) for part in re.split(r"[|,;]", " ".join(row.cells)) if words(part)]
    places = (column.candidates(headings) for column in columns)
    return len(headings) == width and any(at and i not in at for i, at in enumerate(places))


def _by_order(
    rows: list[Row], delimiter: str, columns: Sequence[Column]
) -> tuple[list[Row], dict[str, int]]:
    """The rows of a table that has no fitting headings, and the places of its columns."""
    starts = (
        i
        for i, row in enumerate(rows)
        if not row.is_comment and is_numeric(next(filter(None, row.cells), ""))
    )
    first = next(starts, len(rows))
    above, body = rows[first - 1] if first else None, _join_date_and_clock([], rows[first:])[1]
    width = len(body[0].cells) if body else 0
    if above and (not body or (len(above.cells) > 1 and all(above.cells))):
        if body and len(above.cells) == width and _holds_data(above, {"": 1}):
            raise ValueError(f"line {above.line}: {above.cells[0]!r} is not a time")
        if not _is_title(above, width, delimiter, columns):
            names = ", ".join(column.name for column in columns)
            raise NoColumns(f"line {above.line}: expected columns named {names}")
    if misplaced := next((r for r in rows[:first] if _denies_order(r, width, columns)), None):
        names = ", ".join(column.name for column in columns)
        raise NoColumns(f"line {misplaced.line}: expected a header row, with columns named {names}")
    filled = [i for i in range(width) if any(any(row.cells[i : i + 1]) for row in body)]
    return body, dict(zip((column.name for column in columns), filled, strict=False))


def find_columns(
    rows: list[Row], delimiter: str, columns: Sequence[Column]
) -> dict[str, tuple[str, list[Cell]]]:
    """The heading and the cells of each column that is there."""
    names = ", ".join(column.name for column in columns)
    if found := _find_header(rows, delimiter, columns):
        header, rows = _join_date_and_clock(*found)
        places = _places(header, columns, [row for row in rows if any(map(is_numeric, row.cells))])
    else:
        header = []
        rows, places = _by_order(rows, delimiter, columns)
    rows = [row for row in rows if _holds_data(row, places)]
    if len(rows) < 2 or any(c.required and c.name not in places for c in columns):
        raise ValueError(f"expected two or more rows of {names}")
    for line, cells, _ in rows:
        short = len(cells) <= max(places.values())
        # With blanks as delimiters, a heading of two words would move those after it.
        moved = delimiter == " " and 2 < len(cells) < len(header) and max(places.values()) > 1
        if short or moved or (header and any(cells[len(header) :])):
            raise ValueError(f"line {line}: has {len(cells)} cells, unlike the header")
    return {
        name: (header[i] if header else "", [(row.line, row.cells[i]) for row in rows])
        for name, i in places.items()
    }
