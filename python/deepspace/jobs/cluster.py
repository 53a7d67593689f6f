"""Runs tasks on Dask distributed, which is an optional extra."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .store import JobStore

Task = Callable[[], Any]


@contextlib.contextmanager
def _client(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "this needs Dask: install python3-distributed or dask[distributed], or give --workers 1"
        ) from None
    with contextlib.ExitStack() as stack:
        address = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers or os.cpu_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = distributed.Client(address, timeout=10)
        except OSError:
            raise ValueError(f"no Dask scheduler answers at {scheduler}") from None
        with client:
            yield client


def _results(
    tasks: dict[int, Task], scheduler: str | None, workers: int | None
) -> Iterator[tuple[int, Any]]:
    if not tasks or (workers == 1 and not scheduler):
        yield from ((index, task()) for index, task in tasks.items())
        return
    with _client(scheduler, workers) as client:
        from distributed import as_completed

        futures = {client.submit(task, pure=False): index for index, task in tasks.items()}
        for future in as_completed(list(futures)):
            yield futures.pop(future), future.result()


def run_tasks(
    tasks: Sequence[Task], store: JobStore, scheduler: str | None = None, workers: int | None = None
) -> int:
    """Runs the tasks whose results the store lacks, and says how many it had already."""
    missing = {index: task for index, task in enumerate(tasks) if not store.has(index)}
    for index, result in _results(missing, scheduler, workers):
        store.put(index, result)
    return len(tasks) - len(missing)
