"""The folder that --out names, and the files in it."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

from ..claims import claim_output

OnError = Callable[[str, OSError], None]  # gets the name of what failed; it may raise


def _raise(name: str, error: OSError) -> None:
    raise error


def refuse_overwrite(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists():
            raise ValueError(f"{path} exists; give --overwrite to replace it, or another name")


class OutputFile:
    """What is written before `start` waits in memory. After a failure it takes nothing more."""

    def __init__(self, path: Path, binary: bool, on_error: OnError) -> None:
        self._path, self._binary, self._on_error = path, binary, on_error
        self._file: IO[Any] | None = None
        self._waiting: list[Any] | None = []

    def reach(self) -> None:
        """Opens the file, and leaves what it holds."""
        text: dict[str, Any] = {"buffering": 1, "encoding": "utf-8", "newline": ""}
        self._file = self._path.open("ab") if self._binary else self._path.open("a", **text)

    def start(self) -> None:
        assert self._file
        if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            self._file.truncate(0)
        waiting, self._waiting = self._waiting, None
        for data in waiting or ():
            self.write(data)

    def _do(self, action: Callable[[IO[Any]], Any]) -> None:
        try:
            if self._file:
                action(self._file)
        except OSError as error:
            file, self._file = self._file, None
            with contextlib.suppress(OSError):
                file.close()  # type: ignore[union-attr]
            self._on_error(str(self._path), error)

    def write(self, data: Any) -> None:
        if self._waiting is None:
            self._do(lambda file: file.write(data))
        else:
            self._waiting.append(data)

    def flush(self) -> None:
        self._do(lambda file: file.flush())

    def close(self) -> None:
        self._do(lambda file: file.close())
        self._file = None


class Folder(contextlib.ExitStack):
    """Checks, before any work is done, that none of the files to be written is there already, or is
    an input. With `held`, nothing on the disk is touched until `reach` and `start`."""

    def __init__(
        self,
        path: Path,
        names: Iterable[str],
        overwrite: bool,
        held: bool = False,
        on_error: OnError = _raise,
    ) -> None:
        super().__init__()
        self.path, self._on_error = path, on_error
        self._held: list[OutputFile] = []
        self.started = False
        paths = [path / name for name in dict.fromkeys(names)]
        for each in paths:
            claim_output(each)
        if not overwrite:
            refuse_overwrite(paths)
        nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise ValueError(f"cannot make the folder {path}: {nearest} is not a folder")
        if not held:
            self.reach()
            self.start()

    def reach(self) -> None:
        """Makes the folder and opens its files, so that a refusal comes before any is emptied."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise ValueError(f"cannot make the folder {self.path}: {error.strerror}") from None
        for file in self._held:
            file.reach()

    def start(self) -> None:
        self.started = True
        while self._held:
            self._held.pop().start()

    def open(self, name: str, mode: str = "w") -> Any:
        """A file that is closed with the folder. Text is flushed line by line."""
        file = OutputFile(self.path / name, "b" in mode, self._on_error)
        self.callback(file.close)
        if self.started:
            file.reach()
            file.start()
        else:
            self._held.append(file)
        return file
