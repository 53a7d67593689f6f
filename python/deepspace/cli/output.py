"""The summary, the JSON document and the --out folder of one command."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..reports.folder import Folder
from ..reports.tables import Row, Table, plain, write_json

RESULTS = "results.json"
_STDOUT = "standard output"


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
        self.goes_on = False  # after a failure to write, as a live pass must
        self._failures: dict[str, str] = {}
        self._overwrite: bool = getattr(given, "overwrite", False)
        self._held: list[Folder] = []
        self.folder: Folder | None = None
        if getattr(given, "out", None):
            self.folder = self.claim(given.out, [RESULTS, *names])

    def claim(self, path: Path, names: Iterable[str]) -> Folder:
        """A folder for these files, in which nothing is touched until `start`."""
        self._held.append(Folder(path, names, self._overwrite, True, self.fail))
        return self.enter_context(self._held[-1])

    def start(self) -> None:
        """Nothing can refuse the command any more, so earlier results may be replaced."""
        held, self._held = self._held, []
        for folder in held:
            folder.reach()
        for folder in held:
            folder.start()

    def fail(self, name: str, error: OSError) -> None:
        if not self.goes_on:
            raise error
        if name not in self._failures:
            self._failures[name] = f"cannot write {name}: {error.strerror or error}"
            with contextlib.suppress(OSError):
                click.echo(f"Warning: {self._failures[name]}; reception goes on", err=True)

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.fail(name, error)

    def __exit__(self, *raised: Any) -> None:
        super().__exit__(*raised)
        if self._failures and not raised[0]:
            raise RuntimeError("; ".join(self._failures.values()))

    def path(self, name: str) -> Path | None:
        self.start()
        return self.folder.path / name if self.folder else None

    def figure(self, name: str, draw: Callable[[Path], Any]) -> None:
        """Draws it if there is a folder."""
        if path := self.path(name):
            with self.writing(str(path)):
                draw(path)

    def table(self, key: str, columns: Sequence[str]) -> Table:
        """Rows for the document's `key`, for key.csv, and for --jsonl."""
        csv_file = self.folder.open(f"{key}.csv") if self.folder else None
        table = Table(columns, csv_file, self.as_json or bool(self.folder or self.keep))
        table.on_error = partial(self.fail, f"the temporary file of the {key}")
        if self.as_lines:
            final = {"provisional": False} if key == "tones" else {}
            table.on_row = lambda row: self.line(key.removesuffix("s"), {**row, **final})
        self.document[key] = table
        return table

    def line(self, kind: str, row: Row) -> None:
        if self.as_lines:
            with self.writing(_STDOUT):
                print(json.dumps({"type": kind, **plain(row)}), flush=True)

    def say(self, *lines: str) -> None:
        for line in () if self.as_json or self.as_lines else lines:
            with self.writing(_STDOUT):
                self.echo(line)

    def note(self, text: str) -> None:
        self.say(f"  note: {text}")
        self.document.setdefault("notes", []).append(text)

    def warn(self, line: str) -> None:
        """Part of the summary that --jsonl has no place for, and so puts on standard error."""
        self.say(line)
        if self.as_lines:
            with self.writing("standard error"):
                click.echo(line, err=True)

    def finish(self, **values: Any) -> None:
        self.start()
        self.document.update(values)
        if self._failures:
            self.document["failures"] = list(self._failures.values())
        if self.folder:
            with self.writing(str(self.folder.path / RESULTS)):
                write_json(self.document, self.folder.open(RESULTS))
            self.say(f"Results are in {self.folder.path}")
        if self.as_json:
            with self.writing(_STDOUT):
                write_json(self.document, sys.stdout)
        if self.keep:
            self.keep(self)


def shown(value: float | None, form: str, otherwise: str = "unknown") -> str:
    return otherwise if value is None else form.format(value)
