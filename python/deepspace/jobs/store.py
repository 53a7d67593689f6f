"""A job's folder: what was asked, and each finished piece."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from ..reports.tables import plain

FORMAT_VERSION = 1


def _write(path: Path, value: Any) -> None:
    """Whole or not at all, so that an interruption leaves no half-written piece."""
    draft = path.with_suffix(".part")
    with draft.open("w") as file:
        json.dump(plain(value), file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


class JobStore:
    def __init__(self, folder: Path, request: dict[str, Any]) -> None:
        self._folder = folder
        manifest = folder / "job.json"
        request = {"format_version": FORMAT_VERSION, **plain(request)}
        if not manifest.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _write(manifest, request)
        try:
            stored = json.loads(manifest.read_text())
        except ValueError:
            raise ValueError(f"{manifest} is damaged; name another job folder") from None
        if stored != request:
            raise ValueError(
                f"{folder} holds a different job, or its recordings have changed; "
                "name another folder"
            )

    def _path(self, index: int) -> Path:
        return self._folder / f"piece-{index:06d}.json"

    def has(self, index: int) -> bool:
        return self._path(index).exists()

    def put(self, index: int, result: Any) -> None:
        _write(self._path(index), result)

    def get(self, index: int) -> Any:
        try:
            return json.loads(self._path(index).read_text())
        except ValueError:
            raise ValueError(f"{self._path(index)} is damaged; delete it and run again") from None
