"""Keeps a search's memory to what it is using."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _keep_up_to(size: int) -> None:
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, size)
        mallopt(_M_TRIM_THRESHOLD, 2 * size)


@contextmanager
def lean_heap() -> Iterator[None]:
    """glibc learns to keep freed blocks of up to 32 MB, in each thread's heap. That is an excerpt's
    size, and doubles a search's peak."""
    _keep_up_to(2 << 20)
    try:
        yield
    finally:
        _keep_up_to(32 << 20)
