"""From lines of text to cells, and from cells to numbers."""

from __future__ import annotations

import csv
import math
import re
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

Cell = tuple[int, str]  # line number, text
_BLANK = re.compile(r'[-\s,;|"#%=*_+]*')
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


def is_numeric(cell: str) -> bool:
    return bool(re.match(r"[-+\u2212]?[.,]?\d", cell))


def words(heading: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", re.sub("[\u00b5\u03bc]", "u", heading.lower())))


def split(text: str) -> tuple[list[Row], str]:
    """The rows that are neither blank nor a rule, and the delimiter."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not _BLANK.fullmatch(line)]
    data = [line for _, line in lines if re.match(r"""[\s,;|"'=]*[-+\u2212.]?\d""", line)][:50]
    data = data or [line for _, line in lines[-50:]]  # the rows begin with a name
    mark = next((m for m in "\t;|," if sum(m in line for line in data) > len(data) / 2), " ")
    spaced = r"\s*-?\d+(,\d+)?(\s+[-+]?\d+(,\d+)?)+\s*"  # with decimal commas
    if mark == "," and all(re.fullmatch(spaced, line) for line in data):
        mark = " "
    rows = []
    for n, line in lines:
        is_comment = bool(re.match(r"\s*[#%]", line)) and not _SPREADSHEET_ERROR.match(line)
        line = line.lstrip().lstrip("#%") if is_comment else line
        if mark == " ":
            line = re.sub(r"(?<=[^\s)\]]) (?=[(\[])", "", " ".join(line.split()))
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        rows.append(Row(n, [cell.strip().strip("'=\"").strip() for cell in cells], is_comment))
    return rows, mark


def decimal_mark(cells: list[Cell], delimiter: str) -> str:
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


def numbers(cells: list[Cell], mark: str) -> Floats:
    return np.array([_number(line, cell, mark) for line, cell in cells])
