"""The summary, the JSON document and the --out folder of one command."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from ..reports.folder import Folder
from ..reports.tables import Table, write_json

RESULTS = "results.json"


class Output(contextlib.ExitStack):
    """`names` are the files that --out will get, beside results.json."""

    def __init__(self, given: Any, names: Iterable[str] = ()) -> None:
        super().__init__()
        self.as_json: bool = given.as_json
        self.document: dict[str, Any] = {}
        self.folder: Folder | None = None
        if getattr(given, "out", None):
            self.folder = self.enter_context(Folder(given.out, [RESULTS, *names], given.overwrite))

    def path(self, name: str) -> Path | None:
        return self.folder.path / name if self.folder else None

    def table(self, key: str, columns: Sequence[str]) -> Table:
        """Rows for the document's `key`, and for key.csv."""
        csv_file = self.folder.open(f"{key}.csv") if self.folder else None
        self.document[key] = table = Table(columns, csv_file, self.as_json or bool(self.folder))
        return table

    def say(self, *lines: str) -> None:
        for line in () if self.as_json else lines:
            click.echo(line)

    def finish(self, **values: Any) -> None:
        self.document.update(values)
        if self.as_json:
            write_json(self.document, sys.stdout)
        if self.folder:
            write_json(self.document, self.folder.open(RESULTS))
            self.say(f"Results are in {self.folder.path}")


def shown(value: float | None, form: str, otherwise: str = "unknown") -> str:
    return otherwise if value is None else form.format(value)
