"""Rows of results: written as CSV as they come, and kept on disk if JSON is wanted."""

from __future__ import annotations

import csv
import json
import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, Any

Row = dict[str, Any]
FORMAT_VERSION = 1
MOST_DRAWN = 8192  # rows that are kept for a figure or a summary


def plain(value: Any) -> Any:
    """A value that strict JSON can hold."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        value = " ".join(value.split())
        return "'" + value if value.startswith(tuple("=+-@")) else value  # no formulas
    if isinstance(value, bool):
        return int(value)
    return float(f"{value:.14g}") if isinstance(value, float) else value


class Table:
    """Memory stays flat however many rows there are. Only a `whole` table can be read back."""

    def __init__(
        self, columns: Sequence[str], csv_file: IO[str] | None = None, whole: bool = True
    ) -> None:
        self.columns = columns
        self._count, self._spooled, self._step = 0, 0, 1
        self.on_row: Callable[[Row], None] | None = None
        self.on_error: Callable[[OSError], None] | None = None  # takes a failure of the spool
        self._thinned: list[Row] = []
        self._spool = tempfile.SpooledTemporaryFile(4 << 20, "w+", 1) if whole else None  # noqa: SIM115
        self._csv = csv.writer(csv_file, lineterminator="\n") if csv_file else None
        if self._csv:
            self._csv.writerow(columns)

    def add(self, row: Row) -> None:
        row = {column: plain(row.get(column)) for column in self.columns}
        if self._spool and self._spooled == self._count:
            self._keep(row)
        if self._csv:
            self._csv.writerow(map(_cell, row.values()))
        if self.on_row:
            self.on_row(row)
        if self._count % self._step == 0:
            self._thinned.append({key: row[key] for key in row if key != "hex"})
        if len(self._thinned) > MOST_DRAWN:
            self._thinned, self._step = self._thinned[::2], 2 * self._step
        self._count += 1

    def _keep(self, row: Row) -> None:
        assert self._spool
        try:
            self._spool.write(json.dumps(row) + "\n")
            self._spooled += 1
        except OSError as error:
            if not self.on_error:
                raise
            self.on_error(error)

    def __len__(self) -> int:
        return self._count

    def lines(self) -> Iterator[str]:
        assert self._spool
        try:
            self._spool.seek(0)
        except OSError:  # it has failed before, and still cannot be flushed
            return
        for line in islice(self._spool, self._spooled):
            if line.endswith("\n"):
                yield line[:-1]

    def __iter__(self) -> Iterator[Row]:
        return map(json.loads, self.lines())

    def thinned(self) -> list[Row]:
        """Evenly spaced rows, without their bytes."""
        return list(self._thinned)


def _write_value(value: Any, file: IO[str], indent: str) -> None:
    """Like json.dump, but a Table is copied from its spool, a row a line."""
    if isinstance(value, Table):
        count = 0
        for count, line in enumerate(value.lines(), 1):
            file.write(f"{',' if count > 1 else '['}\n{indent} {line}")
        file.write(f"\n{indent}]" if count else "[]")
    elif isinstance(value, Mapping) and value:
        for i, (key, item) in enumerate(value.items()):
            file.write(f"{',' if i else '{'}\n{indent} {json.dumps(key)}: ")
            _write_value(item, file, indent + " ")
        file.write(f"\n{indent}}}")
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for i, item in enumerate(value):
            file.write(", " if i else "[")
            _write_value(item, file, indent)
        file.write("]")
    else:
        file.write(json.dumps(plain(value)))


def write_json(document: Mapping[str, Any], file: IO[str]) -> None:
    _write_value({"format_version": FORMAT_VERSION, **document}, file, "")
    file.write("\n")
    file.flush()
