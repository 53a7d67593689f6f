"""Keeps a command from writing over a file that it reads, or twice to one file, by any name."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Hashable, Iterator
from contextvars import ContextVar
from pathlib import Path

# For each file, the name by which it was claimed, and whether it is written.
_claims: ContextVar[dict[Hashable, tuple[str, bool]] | None] = ContextVar("claims", default=None)


@contextlib.contextmanager
def one_command() -> Iterator[None]:
    """Outside it, nothing is claimed."""
    token = _claims.set({})
    try:
        yield
    finally:
        _claims.reset(token)


def _identity(file: str | Path | int) -> Hashable:
    """None for a device or a pipe, which holds nothing that could be lost."""
    try:
        status = os.stat(file)
    except OSError:
        return None if isinstance(file, int) else os.path.realpath(file)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _claim(file: str | Path | int, writes: bool) -> None:
    claims, identity = _claims.get(), _identity(file)
    if claims is None or identity is None:
        return
    name = "standard input" if isinstance(file, int) else str(file)
    other, other_writes = claims.setdefault(identity, claim := (name, writes))
    if claims[identity] is claim or not (writes or other_writes):
        return
    if writes and other_writes:
        raise ValueError(f"two outputs would be written to {name}; give one another name")
    written, read = (name, other) if writes else (other, name)
    what = "an input" if written == read else f"the input {read}"
    raise ValueError(f"{written} is {what}, and would be written over; choose another name")


def claim_input(file: str | Path | int) -> None:
    """By its path, or by the descriptor of standard input."""
    _claim(file, False)


def claim_output(path: Path) -> None:
    _claim(path, True)
