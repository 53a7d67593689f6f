"""The folder that --out names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any


def refuse_overwrite(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists():
            raise ValueError(f"{path} exists; give --overwrite to replace it, or another name")


class Folder(contextlib.ExitStack):
    """Checks, before any work is done, that none of the files to be written is there already."""

    def __init__(self, path: Path, names: Iterable[str], overwrite: bool) -> None:
        super().__init__()
        self.path = path
        if not overwrite:
            refuse_overwrite(path / name for name in names)
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise ValueError(f"cannot make the folder {path}: {error.strerror}") from None

    def open(self, name: str, mode: str = "w") -> Any:
        """A file that is closed with the folder. Text is flushed line by line."""
        text: dict[str, Any] = {"buffering": 1, "encoding": "utf-8", "newline": ""}
        file: IO[Any] = (self.path / name).open(mode, **({} if "b" in mode else text))
        return self.enter_context(file)
