"""Keeps glibc's heaps close to what is in use."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def _set(option: int, value: int) -> None:
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(option, value)


def share_heaps() -> None:
    """glibc gives each block's thread a heap that keeps what it frees; two heaps are enough."""
    _set(_M_ARENA_MAX, 2)


def _keep_up_to(size: int) -> None:
    _set(_M_MMAP_THRESHOLD, size)
    _set(_M_TRIM_THRESHOLD, 2 * size)


@contextmanager
def lean_heap() -> Iterator[None]:
    """glibc learns to keep freed blocks of up to 32 MB, in each thread's heap. That is an excerpt's
    size, and doubles a search's peak."""
    _keep_up_to(2 << 20)
    try:
        yield
    finally:
        _keep_up_to(32 << 20)
