"""The summary, the JSON document and the --out folder of one command."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from ..reports.folder import Folder
from ..reports.tables import Row, Table, plain, write_json

RESULTS = "results.json"


class Output(contextlib.ExitStack):
    """`names` are the files that --out will get, beside results.json."""

    def __init__(self, given: Any, names: Iterable[str] = ()) -> None:
        super().__init__()
        self.as_json: bool = given.as_json
        self.as_lines: bool = getattr(given, "jsonl", False)
        if self.as_json and self.as_lines:
            raise ValueError("give either --json or --jsonl")
        # A caller in Python takes the results, with the summary and a way to draw them.
        self.keep: Callable[[Output], None] | None = getattr(given, "keep", None)
        self.said: list[str] = []
        self.draw: Callable[[Any], Any] | None = None
        self.echo: Callable[[str], None] = self.said.append if self.keep else click.echo
        self.document: dict[str, Any] = {}
        self.folder: Folder | None = None
        if getattr(given, "out", None):
            self.folder = self.enter_context(Folder(given.out, [RESULTS, *names], given.overwrite))

    def path(self, name: str) -> Path | None:
        return self.folder.path / name if self.folder else None

    def table(self, key: str, columns: Sequence[str]) -> Table:
        """Rows for the document's `key`, for key.csv, and for --jsonl."""
        csv_file = self.folder.open(f"{key}.csv") if self.folder else None
        table = Table(columns, csv_file, self.as_json or bool(self.folder or self.keep))
        if self.as_lines:
            final = {"provisional": False} if key == "tones" else {}
            table.on_row = lambda row: self.line(key.removesuffix("s"), {**row, **final})
        self.document[key] = table
        return table

    def line(self, kind: str, row: Row) -> None:
        if self.as_lines:
            print(json.dumps({"type": kind, **plain(row)}), flush=True)

    def say(self, *lines: str) -> None:
        for line in () if self.as_json or self.as_lines else lines:
            self.echo(line)

    def note(self, text: str) -> None:
        self.say(f"  note: {text}")
        self.document.setdefault("notes", []).append(text)

    def warn(self, line: str) -> None:
        """Part of the summary that --jsonl has no place for, and so puts on standard error."""
        self.say(line)
        if self.as_lines:
            click.echo(line, err=True)

    def finish(self, **values: Any) -> None:
        self.document.update(values)
        if self.as_json:
            write_json(self.document, sys.stdout)
        if self.folder:
            write_json(self.document, self.folder.open(RESULTS))
            self.say(f"Results are in {self.folder.path}")
        if self.keep:
            self.keep(self)


def shown(value: float | None, form: str, otherwise: str = "unknown") -> str:
    return otherwise if value is None else form.format(value)
