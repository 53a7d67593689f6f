"""The options that `batch` and `sweep` share."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..jobs.cluster import Task, run_tasks
from ..jobs.store import JobStore
from . import options
from .output import Output

cluster = options.together(
    options.option(
        "--job",
        options.PATH,
        None,
        "Keeps finished pieces, to resume.  [default: under --out]",
        "DIR",
    ),
    options.option(
        "--scheduler", str, None, "A Dask scheduler.  [default: local processes]", "ADDRESS"
    ),
    options.option(
        "--workers", options.Number(1, 1024, True), None, "Local processes; 1 needs no Dask."
    ),
)


def share_out(
    tasks: Sequence[Task], request: dict[str, Any], given: Any, output: Output
) -> JobStore:
    folder = (
        given.job or output.path("job") or Path(output.enter_context(tempfile.TemporaryDirectory()))
    )
    store = JobStore(folder, request)
    if kept := run_tasks(tasks, store, given.scheduler, given.workers):
        output.say(f"{kept} of {len(tasks)} pieces were finished already")
    output.document["resumed_pieces"] = kept
    return store
